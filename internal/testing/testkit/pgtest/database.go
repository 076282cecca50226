package pgtest

import (
	"context"
	"crypto/rand"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
)

// freshDatabase creates a database for one test and returns its URL.
func freshDatabase(t testing.TB, serverURL string) string {
	t.Helper()
	address, err := url.Parse(serverURL)
	if err != nil || !slices.Contains([]string{"postgres", "postgresql"}, address.Scheme) {
		t.Fatalf("%s must look like postgres://user:password@host:5432/database", serverURLVar)
	}
	name := "tollgate_test_" + strings.ToLower(rand.Text())
	// template0 is always empty and takes no connections, which would block the copy.
	if err := execute(serverURL, "CREATE DATABASE "+name+" TEMPLATE template0"); err != nil {
		t.Fatalf("create a test database: %v", err)
	}
	t.Cleanup(func() {
		if err := execute(serverURL, "DROP DATABASE "+name+" WITH (FORCE)"); err != nil {
			t.Errorf("drop the test database: %v", err)
		}
	})
	return withDatabase(*address, name)
}

// withDatabase returns the URL of another database on the same server.
func withDatabase(address url.URL, name string) string {
	// In a query, either key would win over the path.
	query := address.Query()
	query.Del("dbname")
	query.Del("database")
	address.Path = "/" + name
	// Postgres reads a plus sign as itself, not as a space.
	address.RawQuery = strings.ReplaceAll(query.Encode(), "+", "%20")
	return address.String()
}

// execute has its own context because a test's is cancelled before its cleanups run.
func execute(databaseURL, statement string) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	conn, err := pgx.Connect(ctx, databaseURL)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, statement)
	return err
}
