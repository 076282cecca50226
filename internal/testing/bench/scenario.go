package main

import (
	"context"
	"fmt"
	"slices"
)

// The workspaces that the benchmark declares.
const (
	callWorkspace  = "default" // one server, and also served at /mcp
	listWorkspace  = "catalog"
	listServers    = 10
	toolsPerServer = 50
)

// The sizes of the texts that are echoed. With the envelope, the small one makes a request of about 100 bytes.
const (
	smallText  = idDigits
	mediumText = 20_000
	largeText  = 1_000_000
)

// The numbers of people who take turns.
const (
	crowd      = 5_000
	largeCrowd = 50_000
)

// manyConnections is the load of most cases.
const manyConnections = 32

// rig is a server to measure, and what it is asked.
type rig struct {
	name string
	// isProxy makes it the plain reverse proxy. The fields after signedIn apply only to a Tollgate.
	isProxy  bool
	exchange exchange
	// plain puts it in front of the plain upstream, and not the secure one.
	plain bool
	// signedIn sends the person's JWT instead of their token.
	signedIn bool
	// workspace is callWorkspace unless set.
	workspace string
	postgres  bool
	// people, if set, is how many licensed people take turns, each with a JWT. newcomers have never signed in before.
	people    int
	newcomers bool
	// granting has an administrator grant further licenses during the rounds.
	granting bool
	// manyWorkspaces fills the store with tokens and workspaces.
	manyWorkspaces bool
	// spread has each request use the next of those workspaces.
	spread bool
	// prepare, if set, runs before the load, and may change where it goes.
	prepare func(context.Context, *tollgate, *endpoint) error
}

func (r rig) upstream(opts options) (url string) {
	if r.plain {
		return opts.plainURL
	}
	return opts.secureURL
}

// yardstick is the figure that a scenario compares.
type yardstick struct {
	name           string
	of             func(round) float64
	higherIsBetter bool
}

var (
	cpu        = yardstick{name: "CPU", of: func(r round) float64 { return r.cpuMicros }}
	latency    = yardstick{name: "p50", of: func(r round) float64 { return r.p50Millis }}
	throughput = yardstick{name: "req/s", of: func(r round) float64 { return r.perSecond }, higherIsBetter: true}
)

// scenario is one case of the benchmark. It compares a subject with a base, by one yardstick.
type scenario struct {
	name          string
	connections   int
	base, subject rig
	by            yardstick
	// target is the ratio of subject to base that must be reached. Zero sets none.
	target float64
	// peakMiB is the memory that the subject must stay under. Zero sets no bound.
	peakMiB float64
	// askPeer returns what a further gateway is asked, and where. It is nil for a case in which none takes part.
	askPeer func(peer) (url string, _ exchange)
}

func scenarios() []scenario {
	return slices.Concat(oneCaller(), crowds(), inPlainHTTP(), againstSmallCall())
}

// tollgateEchoing is a plain Tollgate, asked to echo so many bytes.
func tollgateEchoing(size int) rig {
	return rig{name: "Tollgate", exchange: echoCall(mergedName(0, 0), size)}
}

func proxyEchoing(size int) rig {
	return rig{name: "proxy", isProxy: true, exchange: echoCall(toolName(0), size)}
}

func peerEchoing(size int) func(peer) (string, exchange) {
	return func(p peer) (string, exchange) { return p.url, echoCall(p.tool, size) }
}

func (r rig) withJWT() rig {
	r.signedIn = true
	return r
}

func (r rig) inPlainHTTP() rig {
	r.plain = true
	return r
}

func (r rig) onPostgres() rig {
	r.postgres = true
	return r
}

func (r rig) withGrants() rig {
	r.granting = true
	return r
}

func crowdOf(people int) rig {
	r := tollgateEchoing(smallText)
	r.name = fmt.Sprint(people, " people")
	r.people = people
	return r
}

// oneCaller are the cases that show what a payload costs, beside a proxy that checks nothing.
func oneCaller() []scenario {
	echoing := func(name string, size, connections int, target float64) scenario {
		return scenario{
			name:        name,
			connections: connections,
			base:        proxyEchoing(size),
			subject:     tollgateEchoing(size),
			by:          cpu,
			target:      target,
		}
	}
	return []scenario{
		echoing("one caller, 100 bytes", smallText, manyConnections, 0.9),
		echoing("one caller, 20 KB", mediumText, manyConnections, 1.3),
		echoing("one caller, 1 MB", largeText, 4, 1.6),
	}
}

// crowds are the cases in which each request is another person's.
func crowds() []scenario {
	againstProxy := func(name string, subject rig, target float64) scenario {
		return scenario{
			name:        name,
			connections: manyConnections,
			base:        proxyEchoing(smallText).withJWT(),
			subject:     subject,
			by:          cpu,
			target:      target,
		}
	}
	return []scenario{
		againstProxy("crowd, SQLite", crowdOf(crowd), 1.1),
		againstProxy("crowd, SQLite, with grants", crowdOf(crowd).withGrants(), 1.2),
		againstProxy("crowd, Postgres", crowdOf(crowd).onPostgres(), 1.4),
		againstProxy("crowd, Postgres, with grants", crowdOf(crowd).onPostgres().withGrants(), 1.5),
		{
			name:        "ten times the crowd",
			connections: manyConnections,
			base:        crowdOf(crowd),
			subject:     crowdOf(largeCrowd),
			by:          cpu,
			target:      1.15,
			peakMiB:     400,
		},
	}
}

// inPlainHTTP are the cases in which the proxy has the least to do. A further gateway can take part in these.
func inPlainHTTP() []scenario {
	return []scenario{
		{
			name:        "plain HTTP, 100 bytes",
			connections: manyConnections,
			base:        proxyEchoing(smallText).inPlainHTTP(),
			subject:     tollgateEchoing(smallText).inPlainHTTP(),
			by:          cpu,
			target:      1,
			peakMiB:     80,
			askPeer:     peerEchoing(smallText),
		},
		{
			name:        "plain HTTP, 1 MB",
			connections: 4,
			base:        proxyEchoing(largeText).inPlainHTTP(),
			subject:     tollgateEchoing(largeText).inPlainHTTP(),
			by:          cpu,
			target:      3,
			askPeer:     peerEchoing(largeText),
		},
		{
			name:        "plain HTTP, tools/list vs small call",
			connections: manyConnections,
			base:        proxyEchoing(smallText).inPlainHTTP(),
			subject:     rig{name: "Tollgate", exchange: mergedList(), workspace: listWorkspace}.inPlainHTTP(),
			by:          cpu,
			target:      2,
			peakMiB:     80,
			askPeer:     func(p peer) (string, exchange) { return p.listURL, anyList() },
		},
	}
}

// againstSmallCall are the cases that show what a feature costs beside a small call through a plain Tollgate.
func againstSmallCall() []scenario {
	small := tollgateEchoing(smallText)
	return []scenario{
		{
			name:        "100,000 tokens, 1,000 workspaces",
			connections: manyConnections,
			base:        small,
			subject:     rig{name: "filled", exchange: small.exchange, manyWorkspaces: true},
			by:          cpu,
			target:      1.1,
		},
		{
			name:        "the same, all workspaces in use",
			connections: manyConnections,
			base:        small,
			subject: rig{
				name:           "filled",
				exchange:       small.exchange,
				manyWorkspaces: true,
				spread:         true,
			},
			by: cpu,
		},
		{
			name:        "warm function vs small call",
			connections: 1,
			base:        small,
			subject:     rig{name: "function", exchange: echoCall("echo__run", smallText), prepare: deployEcho},
			by:          latency,
			target:      3,
		},
		{
			name:        "REST operation vs small call",
			connections: manyConnections,
			base:        small.inPlainHTTP(),
			subject:     rig{name: "REST", exchange: restCall(), workspace: restWorkspace}.inPlainHTTP(),
			by:          cpu,
			target:      1.5,
		},
		{
			name:        "100 rules on a token",
			connections: manyConnections,
			base:        small,
			subject:     rig{name: "with rules", exchange: small.exchange, prepare: addRules},
			by:          cpu,
			target:      1.05,
		},
		{
			name:        "search of 500 tools vs small call",
			connections: manyConnections,
			base:        small,
			subject: rig{
				name:      "search",
				exchange:  toolSearch(),
				workspace: listWorkspace,
				prepare:   turnOnSearch,
			},
			by:     cpu,
			target: 3,
		},
		{
			name:        "Postgres vs SQLite",
			connections: manyConnections,
			base:        small,
			subject:     rig{name: "on Postgres", exchange: small.exchange, postgres: true},
			by:          throughput,
			target:      0.6,
		},
	}
}
