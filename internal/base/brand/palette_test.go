package brand

import (
	"math"
	"testing"
)

func TestContrastHasThePublishedValues(t *testing.T) {
	for hex, want := range map[string]float64{"#000000": 21, "#ffffff": 1, "#767676": 4.54, "#0000ff": 8.59, "#ff0000": 4} {
		if got := contrast(parseColor(hex), white); math.Abs(got-want) > 0.01 {
			t.Errorf("%s on white has a contrast of %.2f, want %.2f", hex, got, want)
		}
	}
}

func TestTextIsReadableWithEveryColor(t *testing.T) {
	const steps = 16 // These are the colors that three digits can name.
	for i := range steps * steps * steps {
		c := color{uint8(i / steps / steps * 17), uint8(i / steps % steps * 17), uint8(i % steps * 17)}
		pairs := [][2]color{{c.label(), c}}
		for _, s := range []scheme{lightScheme, darkScheme} {
			accent := s.accent(c)
			pairs = append(pairs, [2]color{accent, s.surface}, [2]color{accent, s.sunken}, [2]color{accent, s.tint(c)})
		}
		for _, pair := range pairs {
			if got := contrast(pair[0], pair[1]); got < 4.5 {
				t.Fatalf("with the color %s, %s on %s has a contrast of %.2f, want 4.5 at least", c, pair[0], pair[1], got)
			}
		}
	}
}

func TestColorThatCanBeReadStaysAsItIs(t *testing.T) {
	indigo := parseColor("#4f46e5")
	if got := lightScheme.accent(indigo); got != indigo {
		t.Errorf("got %s, want %s", got, indigo)
	}
}
