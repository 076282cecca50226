package main

import "context"

// The workspaces that the benchmark declares.
const (
	callWorkspace  = "default" // one server, and also served at /mcp
	listWorkspace  = "catalog"
	listServers    = 10
	toolsPerServer = 50
)

// With the envelope, the small text makes a request of about 100 bytes.
const smallText, largeText = idDigits, 1_000_000

// rig is a server to measure, and what it is asked.
type rig struct {
	name string
	// isProxy makes it the yardstick. All fields after signedIn describe a Tollgate.
	isProxy  bool
	exchange exchange
	// signedIn sends the person's JWT instead of their token.
	signedIn bool
	// workspace is callWorkspace unless set.
	workspace string
	postgres  bool
	// crowded fills the store with tokens and workspaces, and spread has each request use the next of those workspaces.
	crowded, spread bool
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

// scenario is one case of the benchmark.
type scenario struct {
	name          string
	connections   int
	base, subject rig
	by            yardstick
	// target is the ratio of subject to base that must be reached, and peakMiB the subject's most memory. Zero sets none.
	target, peakMiB float64
	// askPeer is what a further gateway is asked, if it takes part.
	askPeer func(peer) (url string, _ exchange)
}

func scenarios() []scenario {
	call := func(size int) rig { return rig{name: "Tollgate", exchange: echoCall(mergedName(0, 0), size)} }
	proxied := func(size int) rig { return rig{name: "proxy", isProxy: true, exchange: echoCall(toolName(0), size)} }
	peerCall := func(size int) func(peer) (string, exchange) {
		return func(p peer) (string, exchange) { return p.url, echoCall(p.tool, size) }
	}
	signedIn := func(r rig) rig {
		r.signedIn = true
		return r
	}
	small := call(smallText)
	return []scenario{
		{name: "small call, token", connections: 32, base: proxied(smallText), subject: small, by: cpu, target: 1, peakMiB: 80, askPeer: peerCall(smallText)},
		{name: "small call, JWT", connections: 32, base: signedIn(proxied(smallText)), subject: signedIn(small), by: cpu, target: 1, peakMiB: 80},
		{name: "1 MB call", connections: 4, base: proxied(largeText), subject: call(largeText), by: cpu, target: 3, askPeer: peerCall(largeText)},
		{
			name: "tools/list vs small call", connections: 32, base: proxied(smallText), by: cpu, target: 2, peakMiB: 80,
			subject: rig{name: "Tollgate", exchange: mergedList(), workspace: listWorkspace},
			askPeer: func(p peer) (string, exchange) { return p.listURL, anyList() },
		},
		{name: "100,000 tokens, 1,000 workspaces", connections: 32, base: small, subject: rig{name: "crowded", exchange: small.exchange, crowded: true}, by: cpu, target: 1.1},
		{name: "the same, all workspaces in use", connections: 32, base: small, subject: rig{name: "crowded", exchange: small.exchange, crowded: true, spread: true}, by: cpu},
		{name: "warm function vs small call", connections: 1, base: small, subject: rig{name: "function", exchange: echoCall("echo__run", smallText), prepare: deployEcho}, by: latency, target: 3},
		{name: "100 rules on a token", connections: 32, base: small, subject: rig{name: "with rules", exchange: small.exchange, prepare: addRules}, by: cpu, target: 1.05},
		{name: "search of 500 tools vs small call", connections: 32, base: small, subject: rig{name: "search", exchange: toolSearch(), workspace: listWorkspace, prepare: turnOnSearch}, by: cpu, target: 3},
		{name: "Postgres vs SQLite", connections: 32, base: small, subject: rig{name: "on Postgres", exchange: small.exchange, postgres: true}, by: throughput, target: 0.6},
	}
}
