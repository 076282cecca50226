//go:build linux

package e2e

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/compose-spec/compose-go/v2/cli"
	"github.com/compose-spec/compose-go/v2/types"
	"github.com/jackc/pgx/v5"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/need"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

func loadCompose(t *testing.T, env ...string) (*types.Project, error) {
	return must(cli.NewProjectOptions([]string{"../../../compose.yaml"}, cli.WithEnv(env))).LoadProject(bounded(t))
}

func freeAddress(t *testing.T) string {
	listener := must(new(net.ListenConfig).Listen(bounded(t), "tcp", "127.0.0.1:0"))
	defer listener.Close()
	return listener.Addr().String()
}

// The layout of compose.yaml, as plain processes: its settings and its proxy's configuration, with loopback addresses for its names.
func TestComposeLayoutMigratesOnceAndSurvivesARollingRestart(t *testing.T) {
	// It runs alone, because another test could take a port that it leaves free for a moment.
	haproxy, err := exec.LookPath("haproxy")
	if err != nil {
		need.Missing(t, "HAProxy", "apt-get install haproxy")
	}
	_, err = loadCompose(t)
	errorSays(t, err, "docs/replicas.md")
	project := must(loadCompose(t, "POSTGRES_PASSWORD=p", "ADMIN_KEY="+adminKey, "MASTER_KEY="+masterKey))
	equal(t, strings.Join(project.ServiceNames(), " "), "postgres proxy replica-1 replica-2")

	database := pgtest.URL(t)
	front := freeAddress(t)
	addresses := map[string]string{"replica-1": freeAddress(t), "replica-2": freeAddress(t)}
	launch := func(name string) *binary.Process {
		cmd := binary.Command(t, t.TempDir(), binary.Path(t), "serve")
		for variable, value := range project.Services[name].Environment {
			cmd.Env = append(cmd.Env, variable+"="+*value)
		}
		cmd.Env = append(cmd.Env, "TOLLGATE_LISTEN="+addresses[name], "TOLLGATE_DATABASE_URL="+database, "TOLLGATE_LIMITS_REQUESTS_PER_MINUTE=1000000")
		return binary.Start(t, cmd)
	}
	replicas := map[string]*binary.Process{"replica-1": launch("replica-1"), "replica-2": launch("replica-2")}
	for _, replica := range replicas {
		replica.Await("listening")
	}
	conn := must(pgx.Connect(bounded(t), database))
	defer conn.Close(bounded(t))
	var repeated int
	equal(t, conn.QueryRow(bounded(t), `SELECT COUNT(*) - COUNT(DISTINCT version_id) FROM goose_db_version`).Scan(&repeated), nil)
	equal(t, repeated, 0)

	file := filepath.Join(t.TempDir(), "haproxy.cfg")
	local := strings.NewReplacer("bind :8080", "bind "+front, "replica-1:8080", addresses["replica-1"], "replica-2:8080", addresses["replica-2"],
		"parse-resolv-conf", "nameserver unused "+freeAddress(t))
	equal(t, os.WriteFile(file, []byte(local.Replace(project.Configs["haproxy"].Content)), 0o600), nil)
	binary.Start(t, binary.Command(t, t.TempDir(), haproxy, "-db", "-N", "100", "-n", "100", "-f", file))
	eventually(t, "the proxy listens", func() bool { return callOnce(web, "http://"+front+"/mcp", "", "", 0) == "401" })

	proxy := running{&binary.Server{URL: "http://" + front}, t}
	server := proxy.admin("POST", registry, `{"name":"up","publish":true,"external_url":"`+newMock(t, "t").url+`"}`).expect(201).text("id")
	proxy.admin("POST", workspaces+"/default/servers", `{"server_id":"`+server+`"}`).expect(201)
	calls := underLoad(t, proxy.URL+"/mcp", "up__t", always(proxy.agent().bearer))
	for name, replica := range replicas {
		calls.sees(100, "ok")
		replica.Signal(syscall.SIGTERM)
		equal(t, replica.Wait(), nil)
		launch(name).Await("listening")
		back := running{&binary.Server{URL: "http://" + addresses[name]}, t}
		eventually(t, "the proxy uses it again", func() bool { return strings.Contains(back.admin("GET", "/metrics", "").body(), `route="/mcp"`) })
	}
	calls.gotOnly("ok")
	eventually(t, "every call is recorded", func() bool {
		return proxy.admin("GET", workspaces+"/default/analytics", "").get("calls").Int() == int64(calls.stop()["ok"])
	})
}
