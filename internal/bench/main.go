// Bench measures the tollgate binary beside a tuned httputil.ReverseProxy that checks nothing.
//
// The load generator, the measured process and a trivial upstream are separate
// processes on loopback. The two sides take turns in short rounds, and each
// figure is the median of its rounds, so that a noisy machine treats both alike.
// A wrong reply fails the run; a missed target is only reported.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"syscall"
	"time"
)

// options are the command line's settings.
type options struct {
	binary    string
	rounds    int
	roundTime time.Duration
	only      string
}

func main() {
	var err error
	if role := os.Getenv(roleVar); role != "" {
		err = playRole(role, os.Args[1:])
	} else {
		err = run(parseFlags())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func parseFlags() options {
	var opts options
	flag.StringVar(&opts.binary, "tollgate", "bin/tollgate", "the `binary` to measure; empty measures the proxy alone")
	flag.IntVar(&opts.rounds, "rounds", 5, "rounds for each case and side")
	flag.DurationVar(&opts.roundTime, "time", 1200*time.Millisecond, "length of one round")
	flag.StringVar(&opts.only, "run", "", "measure only the cases whose name matches this `regexp`")
	flag.Parse()
	return opts
}

func run(opts options) error {
	if opts.rounds < 1 || opts.roundTime < 100*time.Millisecond {
		return errors.New("-rounds must be at least 1, and -time at least 100ms")
	}
	chosen, err := scenariosMatching(opts.only)
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	measured, err := measureAll(ctx, opts, chosen)
	if err != nil {
		return err
	}
	return measured.write(os.Stdout)
}

func scenariosMatching(expression string) ([]scenario, error) {
	pattern, err := regexp.Compile(expression)
	if err != nil {
		return nil, fmt.Errorf("-run: %w", err)
	}
	chosen := slices.DeleteFunc(scenarios(), func(s scenario) bool { return !pattern.MatchString(s.name) })
	if len(chosen) == 0 {
		return nil, fmt.Errorf("-run: no case matches %q", expression)
	}
	return chosen, nil
}
