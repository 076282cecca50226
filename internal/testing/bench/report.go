package main

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"runtime"
	"strconv"
	"text/tabwriter"
)

// report is everything that one run measured.
type report struct {
	options     options
	comparisons []comparison
	findings    []finding
}

// comparison is the sides of one scenario: the base, then the subject, then a peer, as far as they ran.
type comparison struct {
	scenario scenario
	sides    []*side
}

func (r report) write(w io.Writer) error {
	var text bytes.Buffer
	fmt.Fprintf(&text, "\n%s/%s, %d cores, %s. Medians of %d rounds of %s.\n\n",
		runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version(), r.options.rounds, r.options.roundTime)
	if err := r.writeTable(&text); err != nil {
		return err
	}
	text.WriteString("\n")
	for _, f := range r.findings {
		fmt.Fprintln(&text, f)
	}
	if !hasProc() {
		text.WriteString("\nCPU time and memory come from /proc, which this system lacks. " +
			"Run on Linux to judge the targets.\n")
	}
	_, err := text.WriteTo(w)
	return err
}

func (r report) writeTable(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "case\tconns\tthrough\tCPU µs/req\treq/s\tp50 ms\tp99 ms\tpeak MiB\tratio\ttargets")
	for _, c := range r.comparisons {
		sc := c.scenario
		base := c.sides[0]
		fmt.Fprintf(table, "%s\t%d\t%s\t%s\t\t\n", sc.name, sc.connections, base.name, cells(base.rounds))
		for i, s := range c.sides[1:] {
			ratio := sc.by.ratio(s.rounds, base.rounds)
			// A peer has no targets. It comes first only if there is no Tollgate to measure.
			isSubject := i == 0 && r.options.binary != ""
			var targets string
			if isSubject {
				targets = sc.judge(ratio, summarize(s.rounds).peakMiB)
			}
			fmt.Fprintf(table, "\t\t%s\t%s\t%s %s\t%s\n", s.name, cells(s.rounds), sc.by.name, figure(ratio, 2), targets)
		}
	}
	return table.Flush()
}

// cells returns the figures of a side's rounds, as cells of the table.
func cells(rounds []round) string {
	s := summarize(rounds)
	return fmt.Sprintf("%s\t%.0f\t%.2f\t%.2f\t%s",
		figure(s.cpuMicros, 1), s.perSecond, s.p50Millis, s.p99Millis, figure(s.peakMiB, 1))
}

func (sc scenario) meetsTarget(ratio float64) bool {
	if sc.by.higherIsBetter {
		return ratio >= sc.target
	}
	return ratio <= sc.target
}

// judge says of each target that the scenario has whether it was met.
func (sc scenario) judge(ratio, peakMiB float64) (text string) {
	if sc.target != 0 {
		text = fmt.Sprintf("%.2f: %s", sc.target, verdict(ratio, sc.meetsTarget(ratio)))
	}
	if sc.peakMiB != 0 {
		text += fmt.Sprintf("; %.0f MiB: %s", sc.peakMiB, verdict(peakMiB, peakMiB < sc.peakMiB))
	}
	return text
}

func verdict(value float64, met bool) string {
	switch {
	case math.IsNaN(value):
		return "not measured"
	case met:
		return "met"
	default:
		return "MISSED"
	}
}

func figure(value float64, decimals int) string {
	if math.IsNaN(value) {
		return "n/a"
	}
	return strconv.FormatFloat(value, 'f', decimals, 64)
}
