//go:build linux

package e2e

import (
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

// reachEachOther waits until a post to one replica gets to a stream that the other holds.
func reachEachOther(t *testing.T, agent *client, holder, other running) {
	t.Helper()
	stream := agent.at(holder.URL + "/mcp/sse").listen()
	defer stream.hangUp()
	endpoint := agent.at(other.URL + stream.line("data: "))
	eventually(t, "the replicas reach each other", func() bool { return endpoint.call("up__t").status == 202 })
	has(t, stream.next(), "result.structuredContent.name", `"t"`)
}

func TestReplicasServeThroughPgBouncer(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct {
		direct  bool
		verdict string
	}{
		"alone":             {false, `warn +database: .*set database_direct_url`},
		"with a direct URL": {true, `ok +database: Postgres answers through a pooler`},
	} {
		t.Run(name, func(t *testing.T) {
			database := pgtest.URL(t)
			env := []string{"TOLLGATE_DATABASE_URL=" + pgtest.Pooler(t, database), "TOLLGATE_MASTER_KEY=" + masterKey}
			if tc.direct {
				env = append(env, "TOLLGATE_DATABASE_DIRECT_URL="+database)
			}
			settings := servingURL(newMock(t, "t").url)
			server := runBinary(t, t.TempDir(), settings, env...)
			other := runBinary(t, t.TempDir(), settings, env...)
			agent := server.agent()
			calls := underLoad(t, other.URL+"/mcp", "up__t", always(agent.bearer))
			calls.sees(200, "ok")
			reachEachOther(t, agent, server, other)
			calls.gotOnly("ok")

			const tokens = workspaces + "/default/tokens"
			server.admin("DELETE", tokens+"/"+server.admin("GET", tokens, "").text("tokens.0.id"), "").expect(200)
			agent.at(other.URL + "/mcp").ping().expect(401)

			sh := newShell(t, append(env, "TOLLGATE_NEW_MASTER_KEY="+masterKey)...)
			sh.run("doctor", tc.verdict)
			sh.fail("rotate-key", "2 of the replicas are running")
		})
	}
}

func TestFailoverThroughAStandbyIs503AndThenRecovery(t *testing.T) {
	t.Parallel()
	primary := pgtest.Start(t)
	name := pgtest.NewRelay(t, primary.URL())
	settings := servingURL(newMock(t, "t").url)
	env := []string{"TOLLGATE_DATABASE_URL=" + name.URL(), "TOLLGATE_MASTER_KEY=" + masterKey}
	server := runBinary(t, t.TempDir(), settings, env...)
	other := runBinary(t, t.TempDir(), settings, env...)
	agent := server.agent()
	next, bystander := primary.Standby(t), primary.Standby(t)
	calls := underLoad(t, agent.url, "up__t", always(agent.bearer))
	calls.sees(100, "ok")

	name.LeadTo(bystander.URL())
	primary.Crash(t)
	calls.sees(100, "503")
	send(t, "GET", server.URL+"/readyz", "").expect(503)

	next.Promote(t)
	name.LeadTo(next.URL())
	calls.sees(100, "ok")
	calls.gotOnly("503", "ok")
	send(t, "GET", server.URL+"/readyz", "").expect(200)
	server.admin("POST", licenses, `{"email":"ana@example.com"}`).expect(201)
	reachEachOther(t, agent, server, other)
	server.leaksNothing()
}
