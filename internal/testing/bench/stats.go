package main

import (
	"cmp"
	"slices"
)

// percentile returns the least value that p percent of the values do not exceed. It sorts them in place.
func percentile[T cmp.Ordered](values []T, p int) T {
	slices.Sort(values)
	return values[(len(values)*p+99)/100-1]
}

// summarize takes the median of each figure, but the highest peak.
func summarize(rounds []round) round {
	over := func(p int, figure func(round) float64) float64 {
		values := make([]float64, len(rounds))
		for i, r := range rounds {
			values[i] = figure(r)
		}
		return percentile(values, p)
	}
	return round{
		cpuMicros: over(50, func(r round) float64 { return r.cpuMicros }),
		perSecond: over(50, func(r round) float64 { return r.perSecond }),
		p50Millis: over(50, func(r round) float64 { return r.p50Millis }),
		p99Millis: over(50, func(r round) float64 { return r.p99Millis }),
		peakMiB:   over(100, func(r round) float64 { return r.peakMiB }),
	}
}

// ratio is the median over pairs of adjacent rounds, which met about the same noise.
func (y yardstick) ratio(rounds, base []round) float64 {
	ratios := make([]float64, len(rounds))
	for i := range rounds {
		ratios[i] = y.of(rounds[i]) / y.of(base[i])
	}
	return percentile(ratios, 50)
}
