package store

import (
	"fmt"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

func epochOf(t *testing.T, s *Store) Epoch {
	t.Helper()
	at, err := s.Epoch(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return at
}

// survivors runs a change, and says whose answers from before it still hold on the watching store.
func survivors(t *testing.T, watching *Store, change func()) (held string) {
	t.Helper()
	before := epochOf(t, watching)
	change()
	after := epochOf(t, watching)
	for _, name := range []string{"ana", "bo"} {
		if watching.Holds(before, after, TopicsOfPerson(name+"@example.com")) {
			held += name
		}
	}
	return held
}

func licensing(t *testing.T, s *Store, emails ...string) func() {
	licenses := make([]License, len(emails))
	for i, email := range emails {
		licenses[i] = License{ID: NewID(), Email: email, CreatedAt: noon, UpdatedAt: noon}
	}
	return func() { write(t, s, func(tx Tx) error { return tx.PutLicenses(t.Context(), licenses...) }) }
}

func TestWriteCostsOnlyWhatItNames(t *testing.T) {
	onBoth(t, func(t *testing.T, open opener) {
		ctx := t.Context()
		s := open.must(t)
		watching := s
		if s.Shared() {
			watching = open.must(t)
		}
		licensing(t, s, "first@example.com")()
		many := make([]string, mostTopics+1)
		for i := range many {
			many[i] = fmt.Sprint(i, "@example.org")
		}
		writing := func(change func(Tx) error) func() { return func() { write(t, s, change) } }

		for _, tt := range []struct {
			name   string
			change func()
			want   string
		}{
			{"a person", licensing(t, s, "ana@example.com"), "bo"},
			{"someone else", licensing(t, s, "cy@example.com"), "anabo"},
			{"their domain", writing(func(tx Tx) error {
				return tx.PutLicenses(ctx, License{ID: NewID(), Domain: "example.com", CreatedAt: noon, UpdatedAt: noon})
			}), ""},
			{"a row that is not there", writing(func(tx Tx) error { return tx.RevokeToken(ctx, "none", noon) }), "anabo"},
			{"nothing at all", writing(func(Tx) error { return nil }), ""},
			{"a statement that names nothing, beside one that does", writing(func(tx Tx) error {
				_, err := tx.about(OfPerson("cy@example.com")).exec(ctx, `UPDATE licenses SET note = 'a' WHERE seats = 9`)
				if err == nil {
					_, err = tx.exec(ctx, `UPDATE licenses SET note = 'b'`)
				}
				return err
			}), ""},
			{"too many", licensing(t, s, many...), ""},
		} {
			if got := survivors(t, watching, tt.change); got != tt.want {
				t.Errorf("after a write about %s, the answers for %q hold, want %q", tt.name, got, tt.want)
			}
		}
	})
}

func TestReplicaThatCannotFollowTheLogKeepsNothing(t *testing.T) {
	for name, statement := range map[string]string{
		"an older version's write": `UPDATE changes SET counter = counter + 1`,
		"a pruned log":             `DELETE FROM change_log`,
		"another history":          `UPDATE change_log SET id = 'restored'`,
		"an earlier counter":       `UPDATE changes SET counter = counter - 2`,
		"a newer version's topic": `WITH counted AS (UPDATE changes SET counter = counter + 1 RETURNING counter)
			INSERT INTO change_log SELECT counter, 'newer', '6300000000' FROM counted`,
	} {
		t.Run(name, func(t *testing.T) {
			url := pgtest.URL(t)
			open := opener(func() (*Store, error) { return Open(t.Context(), url, "") })
			s := open.must(t)
			licensing(t, s, "first@example.com")()
			licensing(t, s, "second@example.com")()
			got := survivors(t, open.must(t), func() {
				if _, err := s.writer.ExecContext(t.Context(), statement); err != nil {
					t.Fatal(err)
				}
				licensing(t, s, "cy@example.com")()
			})
			if got != "" {
				t.Errorf("the answers for %q hold, want none", got)
			}
		})
	}
}

// Replicas of different versions must mean the same by a topic.
func TestTopicsKeepTheirNumbers(t *testing.T) {
	changed := touched{topics: []Topic{OfPerson("a"), OfDomain("a"), OfWorkspace("a"), OfRow("a"), newTopic(kindSet, "a")}}
	if got, want := changed.text(), "e40c292c 1e40c292c 2e40c292c 3e40c292c 4e40c292c"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
