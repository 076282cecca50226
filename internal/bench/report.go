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
	idleMiB     float64
}

// comparison is the rounds of both sides in one scenario. Tollgate has none if the proxy ran alone.
type comparison struct {
	scenario        scenario
	proxy, tollgate []round
}

func (r report) write(w io.Writer) error {
	var text bytes.Buffer
	fmt.Fprintf(&text, "\n%s/%s, %d cores, %s. Medians of %d rounds of %s.\n\n",
		runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version(), r.options.rounds, r.options.roundTime)
	if err := r.writeTable(&text); err != nil {
		return err
	}
	if r.options.binary != "" {
		fmt.Fprintf(&text, "\nTollgate's idle memory: %s MiB. Target under %d MiB: %s\n",
			figure(r.idleMiB, 1), idleTargetMiB, verdict(r.idleMiB, r.idleMiB < idleTargetMiB))
	}
	if !hasProc() {
		text.WriteString("\nCPU time and memory come from /proc, which this system lacks. Run on Linux to judge the targets.\n")
	}
	_, err := text.WriteTo(w)
	return err
}

func (r report) writeTable(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "case\tconns\tthrough\tCPU µs/req\treq/s\tp50 ms\tp99 ms\tpeak MiB\tCPU ratio\ttarget")
	for _, c := range r.comparisons {
		fmt.Fprintf(table, "%s\t%d\tproxy\t%s\t\t\n", c.scenario.name, c.scenario.connections, cells(c.proxy))
		if len(c.tollgate) > 0 {
			ratio := cpuRatio(c.tollgate, c.proxy)
			fmt.Fprintf(table, "\t\tTollgate\t%s\t%s\t%s\n", cells(c.tollgate), figure(ratio, 2), targetCell(ratio, c.scenario.target))
		}
	}
	return table.Flush()
}

func cells(rounds []round) string {
	s := summarize(rounds)
	return fmt.Sprintf("%s\t%.0f\t%.2f\t%.2f\t%s", figure(s.cpuMicros, 1), s.perSecond, s.p50Millis, s.p99Millis, figure(s.peakMiB, 1))
}

func targetCell(ratio, target float64) string {
	if target == 0 {
		return "none"
	}
	return fmt.Sprintf("%.2f: %s", target, verdict(ratio, ratio <= target))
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
