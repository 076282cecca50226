package main

import "context"

// The workspaces that the benchmark declares.
const (
	callWorkspace  = "default" // one server, and also served at /mcp
	listWorkspace  = "catalog"
	listServers    = 10
	toolsPerServer = 50
)

// The sizes of the texts that are echoed. With the envelope, the small one makes a request of about 100 bytes.
const (
	smallText = idDigits
	largeText = 1_000_000
)

// manyConnections is the load of most cases.
const manyConnections = 32

// rig is a server to measure, and what it is asked.
type rig struct {
	name string
	// isProxy makes it the plain reverse proxy. The fields after signedIn apply only to a Tollgate.
	isProxy  bool
	exchange exchange
	// signedIn sends the person's JWT instead of their token.
	signedIn bool
	// workspace is callWorkspace unless set.
	workspace string
	postgres  bool
	// crowded fills the store with tokens and workspaces.
	crowded bool
	// spread has each request use the next of those workspaces.
	spread bool
	// prepare, if set, runs before the load, and may change where it goes.
	prepare func(context.Context, *tollgate, *endpoint) error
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

func scenarios() []scenario { return append(againstProxy(), againstSmallCall()...) }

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

// againstProxy are the cases that show what Tollgate costs beside a proxy that checks nothing.
func againstProxy() []scenario {
	return []scenario{
		{
			name:        "small call, token",
			connections: manyConnections,
			base:        proxyEchoing(smallText),
			subject:     tollgateEchoing(smallText),
			by:          cpu,
			target:      1,
			peakMiB:     80,
			askPeer:     peerEchoing(smallText),
		},
		{
			name:        "small call, JWT",
			connections: manyConnections,
			base:        proxyEchoing(smallText).withJWT(),
			subject:     tollgateEchoing(smallText).withJWT(),
			by:          cpu,
			target:      1,
			peakMiB:     80,
		},
		{
			name:        "1 MB call",
			connections: 4,
			base:        proxyEchoing(largeText),
			subject:     tollgateEchoing(largeText),
			by:          cpu,
			target:      3,
			askPeer:     peerEchoing(largeText),
		},
		{
			name:        "tools/list vs small call",
			connections: manyConnections,
			base:        proxyEchoing(smallText),
			subject:     rig{name: "Tollgate", exchange: mergedList(), workspace: listWorkspace},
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
			subject:     rig{name: "crowded", exchange: small.exchange, crowded: true},
			by:          cpu,
			target:      1.1,
		},
		{
			name:        "the same, all workspaces in use",
			connections: manyConnections,
			base:        small,
			subject: rig{
				name:     "crowded",
				exchange: small.exchange,
				crowded:  true,
				spread:   true,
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
