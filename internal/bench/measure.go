package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"time"
)

const (
	// warmUpTime opens the connections and fills the caches before anything is counted.
	warmUpTime = 400 * time.Millisecond
	// settleTime lets Tollgate finish starting before its idle memory is read.
	settleTime = time.Second
)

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
	rounds []round
}

func (s *side) stop() {
	s.load.close()
	s.server.stop()
}

func measureAll(ctx context.Context, opts options, chosen []scenario) (report, error) {
	upstream, err := startRole(ctx, upstreamRole)
	if err != nil {
		return report{}, err
	}
	defer upstream.stop()

	measured := report{options: opts}
	if opts.binary != "" {
		if measured.idleMiB, err = measureIdle(ctx, opts.binary, upstream.url); err != nil {
			return report{}, err
		}
	}
	for _, sc := range chosen {
		fmt.Fprintln(os.Stderr, "Measuring", sc.name)
		compared, err := compare(ctx, opts, sc, upstream.url)
		if err != nil {
			return report{}, fmt.Errorf("%s: %w", sc.name, err)
		}
		measured.comparisons = append(measured.comparisons, compared)
	}
	return measured, nil
}

func measureIdle(ctx context.Context, binary, upstreamURL string) (float64, error) {
	gateway, err := startTollgate(ctx, binary, upstreamURL)
	if err != nil {
		return 0, err
	}
	defer gateway.stop()
	time.Sleep(settleTime)
	return gateway.memoryMiB(residentMemory), nil
}

// compare starts both sides afresh, so that peak memory belongs to this scenario alone.
func compare(ctx context.Context, opts options, sc scenario, upstreamURL string) (comparison, error) {
	proxy, err := proxySide(ctx, sc, upstreamURL)
	if err != nil {
		return comparison{}, err
	}
	defer proxy.stop()
	if opts.binary == "" {
		err = alternate(ctx, opts, proxy)
		return comparison{scenario: sc, proxy: proxy.rounds}, err
	}

	gateway, err := tollgateSide(ctx, opts.binary, sc, upstreamURL)
	if err != nil {
		return comparison{}, err
	}
	defer gateway.stop()
	err = alternate(ctx, opts, proxy, gateway)
	return comparison{scenario: sc, proxy: proxy.rounds, tollgate: gateway.rounds}, err
}

// alternate gives the sides their rounds in turn, and swaps who goes first each time.
func alternate(ctx context.Context, opts options, sides ...*side) error {
	for _, s := range sides {
		if _, err := s.load.run(ctx, warmUpTime); err != nil {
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

func (s *side) playRound(ctx context.Context, duration time.Duration) error {
	cpuBefore, start := s.server.cpuSeconds(), time.Now()
	latencies, err := s.load.run(ctx, duration)
	if err != nil {
		return err
	}
	cpu, elapsed := s.server.cpuSeconds()-cpuBefore, time.Since(start)
	requests := float64(len(latencies))
	s.rounds = append(s.rounds, round{
		cpuMicros: cpu * 1e6 / requests,
		perSecond: requests / elapsed.Seconds(),
		p50Millis: percentile(latencies, 50).Seconds() * 1e3,
		p99Millis: percentile(latencies, 99).Seconds() * 1e3,
		peakMiB:   s.server.memoryMiB(peakMemory),
	})
	return nil
}
