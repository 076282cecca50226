package account_test

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/account"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

func withRoom(bytes config.Size) install.Option {
	return install.Set(func(settings *config.Config) { settings.Limits.StoragePerAccount = bytes })
}

func TestRunawayTokenUsesUpOnlyTheChangesOfTokens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := install.Start(t)
		bounds := account.Bounds{Auth: server.Auth, Rate: server.Rate, Limits: config.Limits{ChangesPerMinute: 1}}
		ana := store.Account{ID: "ana"}
		tokenOf := func(person store.Account, id string) auth.Caller {
			return auth.Caller{
				Key:       id,
				Person:    person,
				Delegated: true,
				Token:     &store.Token{ID: id},
			}
		}

		check(t, bounds.CountChange(tokenOf(ana, "first")))
		wantRefusal(t, "her other token", bounds.CountChange(tokenOf(ana, "second")), fault.Limited, "changes_per_minute")
		check(t, bounds.CountChange(auth.Caller{Person: ana, Delegated: true}))
		check(t, bounds.CountChange(auth.Caller{Person: ana}))
		check(t, bounds.CountChange(tokenOf(store.Account{ID: "bo"}, "third")))
		time.Sleep(time.Minute)
		check(t, bounds.CountChange(tokenOf(ana, "second")))
	})
}

func TestFullAccountCanShrinkButNotGrow(t *testing.T) {
	server := install.Start(t, withRoom(10_000))
	owner := server.Person("owner")
	manager := server.Person("manager")
	slug := server.Workspace(owner.Caller, "Team")
	server.Join(manager, slug, store.RoleAdmin)
	setSecret := func(by auth.Caller, size int) error {
		_, err := server.Workspaces.SetSecret(t.Context(), by, slug, "KEY", strings.Repeat("x", size))
		return err
	}

	check(t, setSecret(owner.Caller, 1000))
	wantRefusal(t, "the owner", setSecret(owner.Caller, 20_000), fault.Forbidden, "Your account would store more")
	wantRefusal(t, "a manager", setSecret(manager.Caller, 20_000), fault.Forbidden, "The workspace's owner would")

	// An administrator has no bounds, and so can take the account past its room.
	check(t, setSecret(install.Admin, 20_000))
	check(t, setSecret(owner.Caller, 15_000))
	wantRefusal(t, "growing again", setSecret(owner.Caller, 16_000), fault.Forbidden, "Delete functions")
	server.Token(owner.Caller, slug)
}

func TestRecordsOfChangesFillOnlySoMuchEachDay(t *testing.T) {
	ctx := t.Context()
	server := install.Start(t)
	ana := server.Person("ana").Person.ID
	now := time.Date(2030, 1, 1, 23, 0, 0, 0, time.UTC)
	bounds := account.Bounds{
		Auth:   &auth.Authenticator{Options: auth.Options{Now: func() time.Time { return now }}},
		Limits: config.Limits{StoragePerAccount: 1000},
	}
	record := func() error {
		return server.Store.Write(ctx, func(tx store.Tx) error { return bounds.CountRecord(ctx, tx, ana, 500) })
	}

	check(t, record())
	err := record()
	if !fault.Is(err, fault.Limited) || fault.From(err).RetryAfter != time.Hour {
		t.Errorf("the second record: got %+v, want a 429 that says to wait the hour until midnight", err)
	}
	now = now.Add(time.Hour)
	check(t, record())
}
