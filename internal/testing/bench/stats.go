package main

import (
	"cmp"
	"slices"
)

// The percentiles that have a name.
const (
	median  = 50
	highest = 100
)

// percentile returns the least value that p percent of the values do not exceed. It sorts them in place.
func percentile[T cmp.Ordered](values []T, p int) T {
	slices.Sort(values)
	rank := (len(values)*p + 99) / 100 // It is rounded up, and counts from 1.
	return values[rank-1]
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
		cpuMicros: over(median, func(r round) float64 { return r.cpuMicros }),
		perSecond: over(median, func(r round) float64 { return r.perSecond }),
		p50Millis: over(median, func(r round) float64 { return r.p50Millis }),
		p99Millis: over(median, func(r round) float64 { return r.p99Millis }),
		peakMiB:   over(highest, func(r round) float64 { return r.peakMiB }),
	}
}

// ratio compares a subject's rounds with its base's. It takes the median over pairs of rounds that ran one after the
// other, and so met about the same noise.
func (y yardstick) ratio(rounds, base []round) float64 {
	ratios := make([]float64, len(rounds))
	for i := range rounds {
		ratios[i] = y.of(rounds[i]) / y.of(base[i])
	}
	return percentile(ratios, median)
}
