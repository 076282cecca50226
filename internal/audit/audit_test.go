package audit

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

var (
	adminKey = auth.Caller{Key: "admin-key", Admin: true}
	ana      = auth.Caller{Key: "ana", Person: store.Account{ID: "id-ana", Email: "ana@example.com"}}
	anasKey  = auth.Caller{Key: "key-1", Person: ana.Person, Delegated: true}
	bo       = auth.Caller{Key: "bo", Person: store.Account{ID: "id-bo", Email: "bo@example.com"}}

	noon       = time.Date(2026, 5, 1, 12, 0, 0, 0, time.UTC)
	errRefused = errors.New("refused")
)

func newLog(t *testing.T) Log {
	return Log{Store: storetest.Open(t), Now: func() time.Time { return noon }}
}

// record makes a change that writes nothing but its entry.
func record(t *testing.T, log Log, by auth.Caller, action string, subject Subject) {
	t.Helper()
	if err := log.Change(t.Context(), by, action, func(store.Tx) (Subject, error) { return subject, nil }); err != nil {
		t.Fatal(err)
	}
}

func entriesFor(t *testing.T, log Log, by auth.Caller, workspaceID string) []store.AuditEntry {
	t.Helper()
	entries, err := log.Entries(t.Context(), by, workspaceID, store.Page{Limit: 100})
	if err != nil {
		t.Fatal(err)
	}
	return entries
}

func actionsOf(entries []store.AuditEntry) string {
	var actions []string
	for _, entry := range entries {
		actions = append(actions, entry.Action)
	}
	return strings.Join(actions, " ")
}

func TestEntrySaysWhoActedWithWhichCredential(t *testing.T) {
	log := newLog(t)
	for _, tt := range []struct {
		by                         auth.Caller
		actor, actorID, credential string
	}{
		{adminKey, store.AdminUsername, "", "admin-key"},
		{ana, "ana@example.com", "id-ana", "sign-in"},
		{anasKey, "ana@example.com", "id-ana", "key-1"},
	} {
		record(t, log, tt.by, "token.issue", Subject{WorkspaceID: "ws", TargetID: "tok", Detail: "ci"})
		got := entriesFor(t, log, adminKey, "")[0]
		got.At = got.At.UTC()
		want := store.AuditEntry{
			ID:          got.ID,
			At:          noon,
			Actor:       tt.actor,
			ActorID:     tt.actorID,
			Credential:  tt.credential,
			Action:      "token.issue",
			WorkspaceID: "ws",
			TargetID:    "tok",
			Detail:      "ci",
		}
		if got != want {
			t.Errorf("\n got %+v\nwant %+v", got, want)
		}
	}
}

// refusing is Bounds of which the method with this name refuses.
type refusing string

func (r refusing) verdict(method refusing) error {
	if r == method {
		return errRefused
	}
	return nil
}

func (r refusing) CountChange(auth.Caller) error { return r.verdict("CountChange") }

func (r refusing) CheckStorage(context.Context, store.Tx, string, string) error {
	return r.verdict("CheckStorage")
}

func (r refusing) CountRecord(context.Context, store.Tx, string, int) error {
	return r.verdict("CountRecord")
}

func TestChangeAndItsEntryHappenTogetherOrNotAtAll(t *testing.T) {
	for _, tt := range []struct {
		name      string
		by        auth.Caller
		action    string
		bounds    refusing
		changeErr error
		happens   bool
	}{
		{name: "within bounds", by: ana, action: "token.issue", happens: true},
		{name: "the change fails", by: ana, action: "token.issue", changeErr: errRefused},
		{name: "too fast", by: ana, action: "token.issue", bounds: "CountChange"},
		{name: "too much stored", by: ana, action: "token.issue", bounds: "CheckStorage"},
		{name: "too much recorded", by: anasKey, action: "token.issue", bounds: "CountRecord"},
		{name: "an administrator", by: adminKey, action: "token.issue", bounds: "CountChange", happens: true},
		{name: "a revocation", by: ana, action: "token.revoke", bounds: "CountChange", happens: true},
		{name: "a deletion", by: ana, action: "secret.delete", bounds: "CheckStorage", happens: true},
	} {
		t.Run(tt.name, func(t *testing.T) {
			log := newLog(t)
			log.Bounds = tt.bounds
			err := log.Change(t.Context(), tt.by, tt.action, func(tx store.Tx) (Subject, error) {
				// Any write would do. This one shows in the same list.
				written := log.Record(t.Context(), tx, tt.by, "the.write", Subject{})
				return Subject{}, errors.Join(written, tt.changeErr)
			})

			want := ""
			wantErr := errRefused
			if tt.happens {
				want = tt.action + " the.write"
				wantErr = nil
			}
			if got := actionsOf(entriesFor(t, log, adminKey, "")); got != want || !errors.Is(err, wantErr) {
				t.Errorf("got the entries %q and the error %v, want %q and %v", got, err, want, wantErr)
			}
		})
	}
}

func TestOnlyAnAdministratorsDetailMayBeOfAnyLength(t *testing.T) {
	log := newLog(t)
	almost := strings.Repeat("a", maxDetail-1)
	for _, tt := range []struct {
		name         string
		by           auth.Caller
		ending, want string
	}{
		{"at the bound", ana, "b", "b"},
		{"past it", ana, "bc", "b…"},
		{"cut inside a character", ana, "é", "…"},
		{"an administrator", adminKey, "bc", "bc"},
	} {
		record(t, log, tt.by, "rules.set", Subject{Detail: almost + tt.ending})
		detail := entriesFor(t, log, adminKey, "")[0].Detail
		if got := strings.TrimPrefix(detail, almost); got != tt.want {
			t.Errorf("%s: the detail ends in %q, want %q", tt.name, got, tt.want)
		}
	}
}

func TestPersonWhoManagesNothingSeesOnlyTheirOwnChanges(t *testing.T) {
	log := newLog(t)
	record(t, log, ana, "first", Subject{WorkspaceID: "ws"})
	record(t, log, bo, "second", Subject{WorkspaceID: "ws"})
	record(t, log, adminKey, "third", Subject{})
	for _, tt := range []struct {
		name              string
		by                auth.Caller
		workspaceID, want string
	}{
		{"an administrator", adminKey, "", "third second first"},
		{"an administrator, in one workspace", adminKey, "ws", "second first"},
		{"ana", ana, "", "first"},
		{"a token that is nobody's", auth.Caller{Key: "token"}, "", ""},
	} {
		if got := actionsOf(entriesFor(t, log, tt.by, tt.workspaceID)); got != tt.want {
			t.Errorf("%s sees %q, want %q", tt.name, got, tt.want)
		}
	}
}

func TestPruneRemovesWhatIsOlderThanItKeepsAndZeroKeepsAll(t *testing.T) {
	log := newLog(t)
	for _, hoursAgo := range []int{3, 2, 1} {
		earlier := log
		earlier.Now = func() time.Time { return noon.Add(-time.Duration(hoursAgo) * time.Hour) }
		record(t, earlier, ana, fmt.Sprint(hoursAgo, "h"), Subject{})
	}
	for _, tt := range []struct {
		keep time.Duration
		want string
	}{{0, "1h 2h 3h"}, {2 * time.Hour, "1h 2h"}} {
		if err := log.Prune(t.Context(), tt.keep); err != nil {
			t.Fatal(err)
		}
		if got := actionsOf(entriesFor(t, log, adminKey, "")); got != tt.want {
			t.Errorf("keeping %v left %q, want %q", tt.keep, got, tt.want)
		}
	}
}
