//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

// furnished is a running installation with something in every table that users fill.
type furnished struct {
	running
	up    *mock
	token string
}

func furnish(t *testing.T, dir string) furnished {
	f := furnished{running: runBinary(t, dir, ""), up: newMock(t, "t")}
	server := f.admin("POST", registry, `{"name":"up","publish":true,"external_url":"`+f.up.url+`"}`).expect(201).text("id")
	for _, write := range [][2]string{
		{licenses, `{"email":"ana@example.com","note":"Café"}`}, {licenses, `{"domain":"example.org","seats":3,"workspaces":[],"monthly_calls":0,"expires_at":4102444800}`},
		{"/api/keys", `{"email":"ana@example.com"}`}, {workspaces + "/default/members", `{"email":"ana@example.com"}`},
		{workspaces + "/default/secrets", `{"key":"KEY","value":"s3cret"}`}, {workspaces + "/default/servers", `{"server_id":"` + server + `","inject_secrets":["KEY"]}`},
	} {
		f.admin("POST", write[0], write[1]).expect(201)
	}
	agent := f.agent()
	agent.call("up__t").expect(200)
	f.token = agent.bearer
	return f
}

func (r running) contents() (all string) {
	for _, path := range []string{"/default/analytics?to=4102444800&from=0", "/default/calls", "/default/members", "/default/secrets", "/default/tokens"} {
		all += r.admin("GET", workspaces+path, "").expect(200).body()
	}
	for _, path := range []string{licenses, "/api/keys", "/api/audit", registry, "/api/usage"} {
		all += r.admin("GET", path, "").expect(200).body()
	}
	return all
}

func (f furnished) stillInjectsItsSecret(server running) {
	f.up.change(func() { f.up.seen = nil })
	(&client{t: f.t, url: server.URL + "/mcp", bearer: f.token}).call("up__t").expect(200)
	equal(f.t, secretsSent(f.up), "map[X-Mcp-Secret-Key:[s3cret]]")
}

func TestBackupOfALiveStoreOpensWhole(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	sh.fail("backup copy.db", "no store to back up")
	f := furnish(t, sh.dir)
	calls := underLoad(t, f.URL+"/mcp", "up__t", always(f.token))
	calls.sees(20, "ok")
	sh.run("backup my~copy.db", "master.key")
	sh.fail("backup my~copy.db", "exists already")
	calls.gotOnly("ok")
	copied := filepath.Join(sh.dir, "my copy.db")
	equal(t, must(os.Stat(copied)).Mode().Perm(), 0o600)

	elsewhere := t.TempDir()
	equal(t, keyring.WriteFile(filepath.Join(elsewhere, "data", "tollgate.db"), must(os.ReadFile(copied))), nil)
	restored := runBinary(t, elsewhere, "", "TOLLGATE_MASTER_KEY="+must(keyring.ReadFile(filepath.Join(sh.dir, "data", "master.key"))))
	equal(t, restored.admin("GET", licenses, "").body(), f.admin("GET", licenses, "").body())
	f.stillInjectsItsSecret(restored)
}

func TestMigrateMovesEverythingToPostgresAndTheKeyRotatesThere(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	database := pgtest.URL(t)
	sh.fail("migrate --to "+database, "no store here")
	f := furnish(t, sh.dir)
	before := f.contents()
	sh.fail("migrate --to "+database, "Stop it first")
	f.stop()
	sh.run("migrate --to "+database, `(?s)tokens +1\n.*licenses +2\n.*set database_url`)
	sh.fail("migrate --to "+database, "has rows there already")

	sh.env = []string{"TOLLGATE_DATABASE_URL=" + database, "TOLLGATE_MASTER_KEY=" + must(keyring.ReadFile(filepath.Join(sh.dir, "data", "master.key")))}
	moved := runBinary(t, t.TempDir(), "", sh.env...)
	equal(t, moved.contents(), before)
	sh.fail("rotate-key", "TOLLGATE_NEW_MASTER_KEY")
	sh.env = append(sh.env, "TOLLGATE_NEW_MASTER_KEY="+masterKey)
	sh.fail("rotate-key", "Stop them all first")
	moved.stop()
	eventually(t, "the key is rotated", func() bool {
		_, err := sh.try("", "rotate-key")
		return err == nil
	})
	sh.fail("serve --listen 127.0.0.1:0", "master key is not the one")
	f.stillInjectsItsSecret(runBinary(t, t.TempDir(), "", sh.env[0], "TOLLGATE_MASTER_KEY="+masterKey))
}

func TestRotationOfAGeneratedKeySurvivesBeingCutShort(t *testing.T) {
	t.Parallel()
	sh := newShell(t)
	f := furnish(t, sh.dir)
	keyFile := filepath.Join(sh.dir, "data", "master.key")
	old := must(os.ReadFile(keyFile))
	sh.fail("rotate-key", "Stop it first")
	f.stop()
	kept := filepath.Join(sh.dir, sh.run("rotate-key", `(?s)new key: 1.*kept in (data/master\.key\.\S+\.old)`))
	equal(t, string(must(os.ReadFile(kept))), string(old))
	equal(t, must(os.Stat(kept)).Mode().Perm(), 0o600)
	// This is how a crash between the commit and the rename leaves things.
	equal(t, os.Rename(keyFile, keyFile+".new"), nil)
	equal(t, os.WriteFile(keyFile, old, 0o600), nil)
	sh.fail("serve --listen 127.0.0.1:0", "master key is not the one")
	sh.run("rotate-key", "new key: 1")
	f.stillInjectsItsSecret(runBinary(t, sh.dir, ""))
}
