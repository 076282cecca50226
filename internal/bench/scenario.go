package main

// The workspaces that the benchmark declares.
const (
	callWorkspace  = "default" // one server, and also served at /mcp
	listWorkspace  = "catalog"
	listServers    = 10
	toolsPerServer = 50
)

// idleTargetMiB bounds Tollgate's memory before any load.
const idleTargetMiB = 50

// scenario is one case of the benchmark.
type scenario struct {
	name        string
	connections int
	workspace   string
	// signedIn sends a person's JWT instead of a workspace token.
	signedIn bool
	// proxy and tollgate are what each side is asked.
	proxy, tollgate exchange
	// target is the most CPU per request that Tollgate may use, in units of the proxy's. Zero sets none.
	target float64
}

func scenarios() []scenario {
	// With the envelope, the small text makes a request of about 100 bytes.
	const small, large = idDigits, 1_000_000
	direct, merged := toolName(0), mergedName(0, 0)
	return []scenario{
		{
			name: "small call, token", connections: 32, workspace: callWorkspace, target: 1.5,
			proxy: echoCall(direct, small), tollgate: echoCall(merged, small),
		},
		{
			name: "small call, JWT", connections: 32, workspace: callWorkspace, signedIn: true, target: 1.5,
			proxy: echoCall(direct, small), tollgate: echoCall(merged, small),
		},
		{
			name: "1 MB call", connections: 4, workspace: callWorkspace,
			proxy: echoCall(direct, large), tollgate: echoCall(merged, large),
		},
		{
			name: "tools/list vs small call", connections: 32, workspace: listWorkspace,
			proxy: echoCall(direct, small), tollgate: mergedList(),
		},
	}
}
