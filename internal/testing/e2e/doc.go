// Package e2e tests Tollgate from outside, as its clients and servers see it. It has no code of its own.
//
// A test belongs here if it crosses parts; a rule of one package is tested in that package. Most tests run the server
// in the test's process, to give it a clock that they move. Those about the command line, signals and processes run
// the real binary. Under -short, none runs.
//
// A usual test reads like this:
//
//	func TestRevokedTokenIsRefused(t *testing.T) {
//		t.Parallel()
//		up := newMock(t, "search")
//		w := start(t, serving(up.as("docs")))
//		agent := w.agent()
//		equal(t, agent.tools(), "docs__search")
//
//		agent.revoke()
//		agent.ping().expect(401, "revoked")
//	}
//
// Each test calls t.Parallel, unless a comment says why it must run alone. What the tests share is in these files:
//
//   - world_test.go and options_test.go: Tollgate in the test's process, and its settings.
//   - people_test.go: licenses, people and their workspaces, made through the management API.
//   - shell_test.go and load_test.go: the real binary, and callers that keep it busy.
//   - client_test.go, visitor_test.go and chromium_test.go: an MCP client, a plain browser and a real one.
//   - mock_test.go and sdk_test.go: MCP servers, written by hand or with the official SDK.
//   - assert_test.go and response_test.go: checks that say what came and what was wanted.
//   - wait_test.go: waits with a deadline. No test may hang.
package e2e
