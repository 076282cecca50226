package dashboard

import (
	"math"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
)

// chart is a bar for each day. Its measures are percentages, so that it fits any width with no script.
type chart struct {
	Title string
	// These label the axes.
	Top, Middle, First, Last string
	Series                   []series
	Bars                     []bar
}

// series is one figure of each day. A later one is drawn over an earlier one.
type series struct {
	Name, Tone string
	of         func(api.Figures) float64
}

// bar is one figure of one day. Tip is what the pointer shows over it.
type bar struct {
	X, Y, Width, Height float64
	Tone, Tip           string
}

// plot draws at least one day. write turns a figure into its label.
func plot(title string, days []api.Group, write func(float64) string, all ...series) chart {
	var highest float64
	for _, s := range all {
		for _, day := range days {
			highest = max(highest, s.of(day.Figures))
		}
	}
	top := roundUp(highest)

	made := chart{
		Title:  title,
		Top:    write(top),
		Middle: write(top / 2),
		First:  days[0].Name,
		Last:   days[len(days)-1].Name,
		Series: all,
	}
	for _, s := range all {
		made.Bars = append(made.Bars, s.bars(days, top, write)...)
	}
	return made
}

// bars has one for each day whose figure is not zero, on an axis that ends at top.
func (s series) bars(days []api.Group, top float64, write func(float64) string) []bar {
	const (
		filled = 0.7 // A bar's part of its day's width.
		margin = (1 - filled) / 2
		lowest = 1 // Any lower, and a bar could not be seen.
	)
	slots := float64(len(days))
	var bars []bar
	for i, day := range days {
		value := s.of(day.Figures)
		if value <= 0 {
			continue
		}
		height := max(lowest, percent(value, top))
		bars = append(bars, bar{
			X:      percent(float64(i)+margin, slots),
			Y:      100 - height,
			Width:  percent(filled, slots),
			Height: height,
			Tone:   s.Tone,
			Tip:    day.Name + ", " + s.Name + ": " + write(value),
		})
	}
	return bars
}

// roundUp gives an axis a round top, whose half is a whole number too.
func roundUp(value float64) float64 {
	// unit is the place of the first digit, or of the second where that would leave half of the chart empty.
	unit := math.Pow(10, math.Floor(math.Log10(max(value, 1))))
	if value <= 2*unit && unit >= 10 {
		unit /= 10
	}
	step := 2 * unit
	return max(2, math.Ceil(value/step)*step)
}

// percent rounds to two decimals.
func percent(part, whole float64) float64 { return math.Round(10000*part/max(whole, 1)) / 100 }
