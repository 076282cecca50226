package e2e

import (
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

// option changes the settings that a world starts or reloads with.
type option func(*config.Config)

// serving declares the servers of the default workspace.
func serving(servers ...config.Server) option {
	return declaring("default", config.Workspace{Servers: servers})
}

func declaring(slug string, workspace config.Workspace) option {
	return func(c *config.Config) { c.Workspaces[slug] = workspace }
}

// withPlan makes this the only plan in the settings.
func withPlan(name string, plan config.Plan) option {
	return func(c *config.Config) { c.Plans = map[string]config.Plan{name: plan} }
}

// roomyPlan keeps the limits of the free plan out of a test's way.
func roomyPlan(c *config.Config) { c.DefaultPlan = "enterprise" }

// allowLoopback lets people who are no administrators register the tests' servers.
func allowLoopback(c *config.Config) { c.Network.Allow = []string{"127.0.0.1/32"} }

func sellingToCustomers(c *config.Config) { c.License.Holders = config.HoldersCustomers }

// onPostgres puts the store in a new Postgres database. Without it, the store is SQLite.
func onPostgres(t *testing.T) option {
	url := pgtest.URL(t)
	return func(c *config.Config) { c.DatabaseURL = url }
}

// onBothDatabases runs a test on SQLite and then on Postgres. The test passes database to start.
func onBothDatabases(t *testing.T, test func(t *testing.T, database option)) {
	t.Run("sqlite", func(t *testing.T) { test(t, func(*config.Config) {}) })
	t.Run("postgres", func(t *testing.T) { test(t, onPostgres(t)) })
}
