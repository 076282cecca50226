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
	"net/http"
	"os"
	"os/signal"
	"regexp"
	"syscall"
	"time"
)

// options are the command line's settings. parseFlags says what each is for.
type options struct {
	binary    string
	rounds    int
	roundTime time.Duration
	only      *regexp.Regexp
	// plainURL and secureURL are those of the two upstreams.
	plainURL  string
	secureURL string
	peer      peer
	serveAt   string
	profile   string
}

// minRoundTime keeps a round well above the 10 ms in which the kernel reports CPU time.
const minRoundTime = 100 * time.Millisecond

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
	opts := options{only: regexp.MustCompile("")}
	flag.StringVar(&opts.binary, "tollgate", "bin/tollgate", "the `binary` to measure; empty measures the proxy alone")
	flag.IntVar(&opts.rounds, "rounds", 5, "rounds for each case and side")
	flag.DurationVar(&opts.roundTime, "time", 2*time.Second, "length of one round")
	flag.TextVar(opts.only, "run", opts.only, "measure only the cases whose name matches this `regexp`")
	flag.StringVar(&opts.serveAt, "serve-upstream", "",
		"only run the upstream, at this `address`, for a peer to stand before")
	flag.StringVar(&opts.profile, "profile", "", "have the last Tollgate write a CPU profile to this `file`")
	flag.StringVar(&opts.plainURL, "upstream", "", "the `URL` of a plain upstream that runs already")
	flag.StringVar(&opts.peer.url, "peer", "", "the MCP `URL` of a further gateway")
	flag.IntVar(&opts.peer.pid, "peer-pid", 0, "its process `id`")
	flag.StringVar(&opts.peer.tool, "peer-tool", toolName(0), "its `name` for the upstream's first tool")
	flag.StringVar(&opts.peer.bearer, "peer-bearer", "", "its bearer `token`")
	flag.StringVar(&opts.peer.listURL, "peer-list", "",
		"the `URL` at which it merges the upstream ten times over, if it can")
	flag.Parse()
	return opts
}

func run(opts options) error {
	switch {
	case opts.serveAt != "":
		return http.ListenAndServe(opts.serveAt, newUpstream())
	case opts.rounds < 1 || opts.roundTime < minRoundTime:
		return errors.New("-rounds must be at least 1, and -time at least 100ms")
	case opts.peer.url != "" && (opts.peer.pid == 0 || opts.plainURL == ""):
		return errors.New("-peer needs -peer-pid, and the -upstream that it stands before")
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	stopUpstreams, err := startUpstreams(ctx, &opts)
	if err != nil {
		return err
	}
	defer stopUpstreams()

	measured, err := measureAll(ctx, opts)
	if err != nil {
		return err
	}
	if len(measured.comparisons) == 0 && len(measured.findings) == 0 {
		return fmt.Errorf("-run: no case matches %q", opts.only)
	}
	return measured.write(os.Stdout)
}
