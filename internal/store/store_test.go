package store

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

var noon = time.Date(2026, 1, 2, 12, 0, 0, 5e6, time.UTC)

type opener func() (*Store, error)

func onBoth(t *testing.T, test func(*testing.T, opener)) {
	t.Run("sqlite", func(t *testing.T) {
		dir := filepath.Join(t.TempDir(), "a folder? #1 100%")
		test(t, func() (*Store, error) { return Open(t.Context(), "", dir) })
	})
	t.Run("postgres", func(t *testing.T) {
		url := pgtest.URL(t)
		test(t, func() (*Store, error) { return Open(t.Context(), url, "") })
	})
}

func (open opener) must(t *testing.T) *Store {
	t.Helper()
	s, err := open()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func write(t *testing.T, s *Store, change func(Tx) error) {
	t.Helper()
	if err := s.Write(t.Context(), change); err != nil {
		t.Fatal(err)
	}
}

func addToken(t *testing.T, s *Store) Token {
	t.Helper()
	w := Workspace{
		ID:        NewID(),
		Slug:      "team",
		Name:      "Team",
		Access:    "members",
		CreatedAt: noon,
		UpdatedAt: noon,
	}
	token := Token{
		ID:          NewID(),
		WorkspaceID: w.ID,
		Name:        "it's \"ours\"; --",
		Hash:        "hash",
		Prefix:      "mwt_abcd",
		CreatedAt:   noon,
		ExpiresAt:   noon.Add(time.Hour),
	}
	write(t, s, func(tx Tx) error {
		return errors.Join(tx.AddWorkspace(t.Context(), w), tx.AddToken(t.Context(), token))
	})
	return token
}

func TestRowsComeBackWholeAfterARestart(t *testing.T) {
	onBoth(t, func(t *testing.T, open opener) {
		first := open.must(t)
		want := addToken(t, first)
		if err := first.Close(); err != nil {
			t.Fatal(err)
		}
		s := open.must(t)
		if got, err := s.TokenByHash(t.Context(), "hash"); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
		for _, ref := range []string{want.WorkspaceID, "team"} {
			if got, err := s.Workspace(t.Context(), ref); err != nil || got.Name != "Team" {
				t.Errorf("workspace %s: got %+v, %v; want Team", ref, got, err)
			}
		}
		if _, err := s.TokenByHash(t.Context(), "other"); !errors.Is(err, ErrNotFound) {
			t.Errorf("unknown hash: got %v, want ErrNotFound", err)
		}
	})
}

func TestFailedWriteLeavesNothing(t *testing.T) {
	onBoth(t, func(t *testing.T, open opener) {
		s, failure := open.must(t), errors.New("no")
		err := s.Write(t.Context(), func(tx Tx) error {
			_, err := tx.EnsureAccount(t.Context(), "ana@example.com", noon)
			return errors.Join(err, failure)
		})
		if _, readErr := s.AccountByEmail(t.Context(), "ana@example.com"); !errors.Is(err, failure) || !errors.Is(readErr, ErrNotFound) {
			t.Errorf("the write gave %v, want its own failure; the read gave %v, want ErrNotFound", err, readErr)
		}
	})
}

func TestWritersTakeTurns(t *testing.T) {
	onBoth(t, func(t *testing.T, open opener) {
		s, ids := open.must(t), make([]string, 20)
		var group sync.WaitGroup
		for i := range ids {
			group.Go(func() {
				if err := s.WriteQuietly(t.Context(), func(tx Tx) error {
					account, err := tx.EnsureAccount(t.Context(), "ana@example.com", noon)
					ids[i] = account.ID
					return err
				}); err != nil {
					t.Error(err)
				}
			})
		}
		clock.Await(t, &group)
		for _, id := range ids {
			if id != ids[0] {
				t.Fatalf("one email got several accounts: %v", ids)
			}
		}
	})
}

func TestLastUseNeverMovesBack(t *testing.T) {
	onBoth(t, func(t *testing.T, open opener) {
		s := open.must(t)
		token := addToken(t, s)
		write(t, s, func(tx Tx) error {
			return errors.Join(tx.TouchTokens(t.Context(), []string{token.ID}, noon), tx.TouchTokens(t.Context(), []string{token.ID}, noon.Add(-time.Minute)))
		})
		if got, err := s.TokenByHash(t.Context(), "hash"); err != nil || !got.LastUsedAt.Equal(noon) {
			t.Errorf("the last use is %v, %v; want %v", got.LastUsedAt, err, noon)
		}
	})
}

func TestTextThatPostgresCannotStoreIsBadInput(t *testing.T) {
	onBoth(t, func(t *testing.T, open opener) {
		s := open.must(t)
		for _, text := range []string{"a\x00b", "a\xffb"} {
			_, readErr := s.Workspace(t.Context(), text)
			writeErr := s.Write(t.Context(), func(tx Tx) error { return tx.AddWorkspace(t.Context(), Workspace{ID: NewID(), Name: text}) })
			if !fault.Is(readErr, fault.Invalid) || !fault.Is(writeErr, fault.Invalid) {
				t.Errorf("%q: read %v, write %v; want both refused as bad input", text, readErr, writeErr)
			}
		}
	})
}

func TestCacheIsTrustedUntilAWriteAndNoLonger(t *testing.T) {
	onBoth(t, func(t *testing.T, open opener) {
		s, loads := open.must(t), 0
		token := addToken(t, s)
		cache := NewCache(s, 10, func(ctx context.Context, hash string) (Token, []Topic, error) {
			loads++
			found, err := s.TokenByHash(ctx, hash)
			return found, []Topic{OfRow(found.ID)}, err
		})
		get := func(hash string) (Token, error) {
			at, err := s.Epoch(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			return cache.Get(t.Context(), at, hash)
		}
		for range 3 {
			if got, err := get("hash"); err != nil || !got.Active(noon) {
				t.Fatalf("got %+v, %v; want an active token", got, err)
			}
			if _, err := get("unknown"); !errors.Is(err, ErrNotFound) {
				t.Fatal(err)
			}
			if err := s.WriteQuietly(t.Context(), func(Tx) error { return nil }); err != nil {
				t.Fatal(err)
			}
		}
		if loads != 2 {
			t.Errorf("%d loads for two keys, want 2", loads)
		}
		write(t, s, func(tx Tx) error { return tx.RevokeToken(t.Context(), token.ID, noon) })
		if got, err := get("hash"); err != nil || got.Active(noon) {
			t.Errorf("after revoking: got %+v, %v; want it inactive", got, err)
		}
	})
}

func TestLoadFromBeforeAWriteDoesNotAnswerARequestFromAfterIt(t *testing.T) {
	started, finish := make(chan struct{}), make(chan struct{})
	answers := []string{"old", "new"}
	cache := NewCache(&Store{}, 10, func(context.Context, string) (string, []Topic, error) {
		answer := answers[0]
		answers = answers[1:]
		if answer == "old" {
			close(started)
			<-finish
		}
		return answer, nil, nil
	})
	defer close(finish)
	go func() { _, _ = cache.Get(t.Context(), 1, "key") }()
	select {
	case <-started:
	case <-time.After(5 * time.Second):
		t.Fatal("the first load has not begun after 5 s")
	}
	if got, err := cache.Get(t.Context(), 2, "key"); err != nil || got != "new" {
		t.Errorf(`got %q, %v; want "new"`, got, err)
	}
}

func TestReplicasStartTogetherAndSeeEachOthersWrites(t *testing.T) {
	url, replicas := pgtest.URL(t), make([]*Store, 3)
	var group sync.WaitGroup
	for i := range replicas {
		group.Go(func() {
			var err error
			replicas[i], err = Open(t.Context(), url, "")
			if err != nil {
				t.Error(err)
				return
			}
			t.Cleanup(func() { _ = replicas[i].Close() })
		})
	}
	clock.Await(t, &group)
	if t.Failed() {
		return
	}
	before, _ := replicas[1].Epoch(t.Context())
	write(t, replicas[0], func(Tx) error { return nil })
	if after, err := replicas[1].Epoch(t.Context()); err != nil || after <= before {
		t.Errorf("epoch went from %d to %d, %v; want it to grow", before, after, err)
	}
}

func TestDatabaseFromANewerVersionIsRefused(t *testing.T) {
	onBoth(t, func(t *testing.T, open opener) {
		s := open.must(t)
		write(t, s, func(tx Tx) error {
			return tx.execOne(t.Context(), `INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, true)`)
		})
		_ = s.Close()
		if _, err := open(); err == nil || !strings.Contains(err.Error(), "newer Tollgate") {
			t.Errorf("got %v, want a refusal that names a newer Tollgate", err)
		}
	})
}

func TestSQLiteFileIsPrivateAndHasOneOwner(t *testing.T) {
	dir := t.TempDir()
	open := opener(func() (*Store, error) { return Open(t.Context(), "", dir) })
	addToken(t, open.must(t))
	files, _ := filepath.Glob(filepath.Join(dir, SQLiteFile+"*"))
	for _, file := range files {
		if info, err := os.Stat(file); err != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("%s: %v, %v; want the mode 0600", file, info.Mode(), err)
		}
	}
	if _, err := open(); len(files) < 2 || err == nil || !strings.Contains(err.Error(), "in use by another Tollgate") {
		t.Errorf("files %v; second open: %v; want several files, and a refusal as in use", files, err)
	}
}
