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

type bar struct {
	X, Y, Width, Height float64
	Tone, Tip           string
}

func plot(title string, days []api.Group, write func(float64) string, all ...series) chart {
	const filled = 0.7
	var highest float64
	for _, s := range all {
		for _, day := range days {
			highest = max(highest, s.of(day.Figures))
		}
	}
	top, slots := roundUp(highest), float64(len(days))
	made := chart{Title: title, Top: write(top), Middle: write(top / 2), First: days[0].Name, Last: days[len(days)-1].Name, Series: all}
	for _, s := range all {
		for i, day := range days {
			if value := s.of(day.Figures); value > 0 {
				height := max(1, percent(value, top))
				made.Bars = append(made.Bars, bar{
					X: percent(float64(i)+(1-filled)/2, slots), Y: 100 - height, Width: percent(filled, slots), Height: height,
					Tone: s.Tone, Tip: day.Name + ", " + s.Name + ": " + write(value),
				})
			}
		}
	}
	return made
}

// roundUp gives an axis a round top, whose half is a whole number too.
func roundUp(value float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(max(value, 1))))
	if value <= 2*unit && unit >= 10 {
		unit /= 10
	}
	return max(2, math.Ceil(value/(2*unit))*2*unit)
}

func percent(part, whole float64) float64 { return math.Round(10000*part/max(whole, 1)) / 100 }
