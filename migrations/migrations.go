// Package migrations holds the database schema as numbered, forward-only SQL that runs on both SQLite and Postgres.
//
// A released file is never edited: a change is a new file. Times are Unix milliseconds, and ids are
// version 7 UUIDs, which sort in the order they were made.
package migrations

import "embed"

// Files holds the migrations, in goose's format.
//
//go:embed *.sql
var Files embed.FS
