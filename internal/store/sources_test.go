package store

import (
	"database/sql"
	"path/filepath"
	"testing"

	"github.com/pressly/goose/v3"

	"github.com/tollgate-mcp/tollgate/migrations"
)

func TestMigrationTellsImportsFromGrantsByTheAuditLog(t *testing.T) {
	const beforeSources = 12
	ctx := t.Context()
	dir := t.TempDir()
	old, err := sql.Open("sqlite", filepath.Join(dir, SQLiteFile))
	succeed(t, "open", err)
	provider, err := goose.NewProvider(goose.DialectSQLite3, old, migrations.Files)
	succeed(t, "read the migrations", err)
	_, err = provider.UpTo(ctx, beforeSources)
	succeed(t, "migrate", err)

	licenses := map[string]struct {
		actions []string
		want    SourceKind
	}{
		"imported": {[]string{"license.import.row"}, SourceImport},
		"granted":  {[]string{"license.grant", "license.import.row"}, SourceGrant},
		"edited":   {[]string{"license.import.row", "license.update"}, SourceGrant},
		"unknown":  {nil, SourceGrant},
	}
	for id, l := range licenses {
		_, err := old.ExecContext(ctx, `INSERT INTO licenses (id, email, seats, plan, expires_at, note, suspended, subject, created_at, updated_at)
			VALUES ($1, $2, 0, '', $3, '', FALSE, '', 1, 1)`, id, id+"@example.com", noon.UnixMilli())
		succeed(t, "add a license", err)
		for _, action := range l.actions {
			entry := AuditEntry{ID: NewID(), At: noon, Action: action, TargetID: id}
			_, err := old.ExecContext(ctx, insertStatement("audit", entry.columns()), entry.columns().fields()...)
			succeed(t, "add an entry", err)
		}
	}
	succeed(t, "close", old.Close())

	db := opener(func() (*Store, error) { return Open(ctx, "", dir) }).must(t)
	for id, l := range licenses {
		got, err := db.License(ctx, id)
		if err != nil || got.Origin != l.want || !got.ReviewAt.Equal(noon.AddDate(0, 0, -7)) {
			t.Errorf("%s: got %+v, %v, want the origin %s, and a review a week before its end", id, got, err, l.want)
		}
	}
}
