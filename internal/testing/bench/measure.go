package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"
)

// settleTime is longer than Tollgate keeps call records in memory.
const settleTime = 1200 * time.Millisecond

// round is what one side did in one round. A figure that this system cannot give is NaN.
type round struct {
	cpuMicros float64 // per request
	perSecond float64
	p50Millis float64
	p99Millis float64
	peakMiB   float64 // since the process started
}

// server is a running process whose use of the machine can be read.
type server interface {
	cpuSeconds() float64
	memoryMiB(line string) float64
	stop()
}

// side is a server and the load to put on it.
type side struct {
	name   string
	server server
	load   load
	// meanwhile, if set, starts what goes on beside each round.
	meanwhile func(context.Context) (stop func() error)
	rounds    []round
}

func (s *side) stop() {
	s.load.close()
	s.server.stop()
}

// measureAll runs the scenarios and the checks that the options select.
func measureAll(ctx context.Context, opts options) (report, error) {
	measured := report{options: opts}
	for _, sc := range scenarios() {
		canRun := opts.binary != "" || sc.base.isProxy
		if !canRun || !opts.only.MatchString(sc.name) {
			continue
		}
		fmt.Fprintln(os.Stderr, "Measuring", sc.name)
		compared, err := compare(ctx, opts, sc)
		if err != nil {
			return report{}, fmt.Errorf("%s: %w", sc.name, err)
		}
		measured.comparisons = append(measured.comparisons, compared)
	}
	for _, check := range checks {
		if opts.binary == "" || !opts.only.MatchString(check.name) {
			continue
		}
		fmt.Fprintln(os.Stderr, "Measuring", check.name)
		found, err := check.run(ctx, opts)
		if err != nil {
			return report{}, fmt.Errorf("%s: %w", check.name, err)
		}
		measured.findings = append(measured.findings, found)
	}
	return measured, nil
}

func (r rig) start(ctx context.Context, opts options) (server, []endpoint, error) {
	if r.isProxy {
		return startProxy(ctx, r.upstream(opts), r.signedIn)
	}
	return startTollgate(ctx, opts, r)
}

// compare measures a scenario. It starts its sides afresh, so that their peak memory belongs to this scenario alone.
func compare(ctx context.Context, opts options, sc scenario) (comparison, error) {
	compared := comparison{scenario: sc}
	defer func() {
		for _, s := range compared.sides {
			s.stop()
		}
	}()
	for _, r := range []rig{sc.base, sc.subject} {
		if !r.isProxy && opts.binary == "" {
			continue
		}
		running, to, err := r.start(ctx, opts)
		if err != nil {
			return compared, err
		}
		next := &side{name: r.name, server: running, load: newLoad(to, r.exchange, sc.connections)}
		if r.granting {
			next.meanwhile = running.(*tollgate).keepGranting
		}
		compared.sides = append(compared.sides, next)
	}
	if sc.askPeer != nil {
		if url, ex := sc.askPeer(opts.peer); url != "" {
			further, err := opts.peer.side(ctx, url, ex, sc.connections)
			if err != nil {
				return compared, fmt.Errorf("peer: %w", err)
			}
			compared.sides = append(compared.sides, further)
		}
	}
	return compared, alternate(ctx, opts, slices.Clone(compared.sides))
}

// alternate gives the sides their rounds in turn, and swaps who goes first each time.
func alternate(ctx context.Context, opts options, sides []*side) error {
	for _, s := range sides {
		if err := s.warmUp(ctx, opts.roundTime); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	for range opts.rounds {
		for _, s := range sides {
			if err := s.playRound(ctx, opts.roundTime); err != nil {
				return fmt.Errorf("%s: %w", s.name, err)
			}
		}
		slices.Reverse(sides)
	}
	return nil
}

// warmUp opens the connections and fills the caches: everyone calls once, and a round follows that is not counted.
func (s *side) warmUp(ctx context.Context, duration time.Duration) error {
	if _, err := s.load.run(ctx, time.Hour, int64(len(s.load[0].endpoints.all))); err != nil {
		return err
	}
	err := s.playRound(ctx, duration)
	s.rounds = nil
	return err
}

func (s *side) runLoad(ctx context.Context, duration time.Duration) ([]time.Duration, error) {
	if s.meanwhile == nil {
		return s.load.run(ctx, duration, maxRequests)
	}
	stop := s.meanwhile(ctx)
	latencies, err := s.load.run(ctx, duration, maxRequests)
	return latencies, errors.Join(err, stop())
}

func (s *side) playRound(ctx context.Context, duration time.Duration) error {
	cpuBefore := s.server.cpuSeconds()
	start := time.Now()
	latencies, err := s.runLoad(ctx, duration)
	if err != nil {
		return err
	}
	elapsed := time.Since(start)

	// Records are written after their calls, and that work belongs to the round.
	time.Sleep(min(duration, settleTime))
	used := s.server.cpuSeconds() - cpuBefore
	requests := float64(len(latencies))
	s.rounds = append(s.rounds, round{
		cpuMicros: used * 1e6 / requests,
		perSecond: requests / elapsed.Seconds(),
		p50Millis: percentile(latencies, median).Seconds() * 1e3,
		p99Millis: percentile(latencies, 99).Seconds() * 1e3,
		peakMiB:   s.server.memoryMiB(peakMemory),
	})
	return nil
}
