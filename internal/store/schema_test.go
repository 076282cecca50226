package store

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
	"github.com/tollgate-mcp/tollgate/migrations"
)

// On Postgres a file runs whole and in a transaction, and its place in the list is its version.
func TestMigrationsAreNumberedInARowAndOnlyGoUp(t *testing.T) {
	unsupported := regexp.MustCompile(`(?i)\+goose\s+(down|no transaction|envsub)`)
	for i, name := range migrationFiles {
		if want := fmt.Sprintf("%04d_", i+1); !strings.HasPrefix(name, want) {
			t.Errorf("%s: want a name that starts with %s", name, want)
		}
		script, err := migrations.Files.ReadFile(name)
		succeed(t, name, err)
		if found := unsupported.Find(script); found != nil {
			t.Errorf("%s has %q, want no such annotation", name, found)
		}
	}
}

func TestPostgresThatGooseBeganIsFinishedAsGooseWould(t *testing.T) {
	url := pgtest.URL(t)
	db := stdlib.OpenDB(*otherProgram(t, url).Config())
	defer db.Close()
	provider, err := goose.NewProvider(goose.DialectPostgres, db, migrations.Files)
	succeed(t, "goose", err)
	_, err = provider.UpTo(unhanging(t), 3)
	succeed(t, "the first migrations", err)

	succeed(t, "use the database", useEveryPool(unhanging(t), openReplica(t, url)))
	if applied, err := provider.Up(unhanging(t)); err != nil || len(applied) > 0 {
		t.Errorf("goose applied %v, %v; want nothing left to do", applied, err)
	}
}
