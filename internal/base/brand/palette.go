package brand

import (
	"fmt"
	"math"
	"strconv"
)

// leastContrast is what WCAG 2.2 asks of text (success criterion 1.4.3), with a little to spare for rounding.
const leastContrast = 4.6

// color is red, green and blue in sRGB.
type color [3]uint8

var (
	white = color{0xff, 0xff, 0xff}
	black = color{}
)

// scheme is how the pages look in light or in dark. Its colors are those of their style sheets.
type scheme struct {
	// surface is a card's background, and sunken the background on which text is hardest to read.
	surface, sunken color
	// ink is what a color is mixed with until it stands out.
	ink color
}

var (
	lightScheme = scheme{surface: white, sunken: color{0xf1, 0xf3, 0xf5}, ink: black}
	darkScheme  = scheme{surface: color{0x18, 0x1c, 0x1f}, sunken: color{0x22, 0x27, 0x2b}, ink: white}
)

// parseColor takes #rrggbb, as the settings have checked it.
func parseColor(hex string) color {
	number, _ := strconv.ParseUint(hex[1:], 16, 24)
	return color{uint8(number >> 16), uint8(number >> 8), uint8(number)}
}

func (c color) String() string { return fmt.Sprintf("#%02x%02x%02x", c[0], c[1], c[2]) }

// luminance is as WCAG 2.2 defines it: 0 for black and 1 for white.
func (c color) luminance() float64 {
	linear := func(channel uint8) float64 {
		value := float64(channel) / 255
		if value <= 0.04045 {
			return value / 12.92
		}
		return math.Pow((value+0.055)/1.055, 2.4)
	}
	return 0.2126*linear(c[0]) + 0.7152*linear(c[1]) + 0.0722*linear(c[2])
}

// contrast goes from 1, for equal colors, to 21.
func contrast(a, b color) float64 {
	const flare = 0.05
	ratio := (a.luminance() + flare) / (b.luminance() + flare)
	return max(ratio, 1/ratio)
}

// mixedWith moves a color some percent of the way to another.
func (c color) mixedWith(other color, percent int) (mixed color) {
	for i := range c {
		mixed[i] = uint8((int(c[i])*(100-percent) + int(other[i])*percent) / 100)
	}
	return mixed
}

// label returns the color of text on this one. The better of black and white always has a contrast above 4.5.
func (c color) label() color {
	if contrast(c, white) >= contrast(c, black) {
		return white
	}
	return black
}

// tint returns a background with a trace of the color.
func (s scheme) tint(c color) color { return s.surface.mixedWith(c, 10) }

// accent returns the color as text: changed no more than it takes to be read on every background.
func (s scheme) accent(c color) color {
	for percent := range 100 {
		mixed := c.mixedWith(s.ink, percent)
		if min(contrast(mixed, s.sunken), contrast(mixed, s.tint(c))) >= leastContrast {
			return mixed
		}
	}
	return s.ink
}

// styleOf sets the variables of the pages' style sheets. A button is filled with the brand's very color.
func styleOf(c color) string {
	const sheet = `:root {
  --fill: %s;
  --on-fill: %s;
  --accent: light-dark(%s, %s);
  --accent-soft: light-dark(%s, %s);
}
`
	return fmt.Sprintf(sheet, c, c.label(),
		lightScheme.accent(c), darkScheme.accent(c),
		lightScheme.tint(c), darkScheme.tint(c))
}
