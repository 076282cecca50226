package main

import (
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestMain(m *testing.M) {
	if os.Getenv(roleVar) != "" {
		main()
		return
	}
	m.Run()
}

func TestProxyAndUpstreamRunAsProcesses(t *testing.T) {
	if testing.Short() {
		t.Skip("it puts processes under load for seconds")
	}

	further := httptest.NewServer(newUpstream())
	defer further.Close()
	opts := options{
		rounds:    2,
		roundTime: 50 * time.Millisecond,
		only:      regexp.MustCompile("20 KB|plain HTTP, 1"),
		peer:      peer{url: further.URL, tool: toolName(0), pid: os.Getpid()},
	}
	t.Setenv(rootsVar, "")
	stop, err := startUpstreams(t.Context(), &opts)
	if err != nil {
		t.Fatal(err)
	}
	defer stop()
	measured, err := measureAll(t.Context(), opts)
	if err != nil {
		t.Fatal(err)
	}
	if len(measured.comparisons) != 3 {
		t.Fatalf("measured %d cases, want 3", len(measured.comparisons))
	}
	for _, c := range measured.comparisons {
		if c.scenario.askPeer != nil && len(c.sides) != 2 {
			t.Errorf("%s has %d sides, want the proxy and the peer", c.scenario.name, len(c.sides))
		}
		for _, s := range c.sides {
			got := summarize(s.rounds)
			if len(s.rounds) != 2 || got.perSecond <= 0 || hasProc() != (got.peakMiB > 1) {
				t.Errorf("%s, %s: got the rounds %+v, want two with requests and, given /proc, memory",
					c.scenario.name, s.name, s.rounds)
			}
		}
	}
}

func TestWrongReplyIsCaughtAfterARightOne(t *testing.T) {
	const echo = `{"jsonrpc":"2.0","id":%d,"result":{"content":[{"type":"text","text":"%d"}]%s}}`
	const first, second = firstID + 1, firstID + 2
	for _, tc := range []struct {
		name, reply string
		right       bool
	}{
		{"same shape", fmt.Sprintf(echo, second, second, ""), true},
		{"another shape", fmt.Sprintf(echo, second, second, `,"isError":false`), true},
		{"earlier id", fmt.Sprintf(echo, first, second, ""), false},
		{"earlier text", fmt.Sprintf(echo, second, first, ""), false},
		{"tool error", fmt.Sprintf(echo, second, second, `,"isError":true`), false},
		{"protocol error", fmt.Sprintf(`{"jsonrpc":"2.0","id":%d,%s}`, second, noToolAnswer), false},
		{"empty", "", false},
	} {
		t.Run(tc.name, func(t *testing.T) {
			c := newClient(nil, echoCall(toolName(0), idDigits))
			if err := c.check(first, fmt.Appendf(nil, echo, first, first, "")); err != nil {
				t.Fatal(err)
			}
			if err := c.check(second, []byte(tc.reply)); (err == nil) != tc.right {
				t.Errorf("check = %v, want right = %t", err, tc.right)
			}
		})
	}
}

func TestFaultyServerFailsTheRound(t *testing.T) {
	for _, tc := range []struct {
		name     string
		handler  http.Handler
		exchange exchange
		want     string
	}{
		{"refusal", http.NotFoundHandler(), mergedList(), "404"},
		{"list not merged", newUpstream(), mergedList(), "the 50 tools listed"},
		{"name not rewritten", newUpstream(), echoCall(mergedName(0, 0), idDigits), "Unknown tool"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			server := httptest.NewServer(tc.handler)
			defer server.Close()
			_, err := newLoad([]endpoint{{url: server.URL}}, tc.exchange, 2).run(t.Context(), time.Second, maxRequests)
			if err == nil || !strings.Contains(err.Error(), tc.want) {
				t.Errorf("run = %v, want an error with %q", err, tc.want)
			}
		})
	}
}

func TestCPUTimeAgreesWithGetrusage(t *testing.T) {
	var used time.Duration
	for used < 200*time.Millisecond {
		var usage syscall.Rusage
		if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
			t.Fatal(err)
		}
		used = time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	got := (&process{handle: &os.Process{Pid: os.Getpid()}}).cpuSeconds()
	if math.IsNaN(got) == hasProc() || math.Abs(got-used.Seconds()) > 0.05 {
		t.Errorf("cpuSeconds = %.3f, want %.3f, or NaN without /proc", got, used.Seconds())
	}
}

func TestTargetIsABoundInTheYardsticksDirection(t *testing.T) {
	for _, tc := range []struct {
		by    yardstick
		ratio float64
		want  string
	}{
		{cpu, 0.9, "1.00: met"},
		{cpu, 1, "1.00: met"},
		{cpu, 1.1, "1.00: MISSED"},
		{throughput, 0.9, "1.00: MISSED"},
		{throughput, 1, "1.00: met"},
		{throughput, 1.1, "1.00: met"},
	} {
		sc := scenario{by: tc.by, target: 1}
		if got := sc.judge(tc.ratio, 0); got != tc.want {
			t.Errorf("%s at %.1f: got %q, want %q", tc.by.name, tc.ratio, got, tc.want)
		}
	}
}

func TestReportJudgesTheMedianRound(t *testing.T) {
	withCPU := func(a, b, c float64) []round { return []round{{cpuMicros: a}, {cpuMicros: b}, {cpuMicros: c}} }
	nan := math.NaN()
	for _, tc := range []struct {
		tollgate []round
		idleMiB  float64
		want     string
	}{
		{withCPU(15, 90, 12), 49, "met"},
		{withCPU(16, 1, 17), 50, "MISSED"},
		{withCPU(nan, nan, nan), nan, "not measured"},
	} {
		t.Run(tc.want, func(t *testing.T) {
			measured := report{
				options:     options{binary: "tollgate"},
				comparisons: []comparison{{scenario{by: cpu, target: 1.5}, []*side{{rounds: withCPU(10, 10, 10)}, {rounds: tc.tollgate}}}},
				findings:    []finding{{check: check{target: 50}, value: tc.idleMiB}},
			}
			var text strings.Builder
			if err := measured.write(&text); err != nil {
				t.Fatal(err)
			}
			for _, want := range []string{"1.50: " + tc.want, "under 50: " + tc.want} {
				if !strings.Contains(text.String(), want) {
					t.Errorf("the report lacks %q:\n%s", want, &text)
				}
			}
		})
	}
}
