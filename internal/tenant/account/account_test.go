package account_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

func TestKeyActsForItsPersonAndOnlyAnAdministratorNamesAnother(t *testing.T) {
	server := install.Start(t)
	ana := server.Person("ana").Caller
	for _, tt := range []struct {
		name        string
		by          auth.Caller
		email, want string
	}{
		{"a person", ana, "", "ana@example.com"},
		{"a person who names themselves", ana, "Ana@Example.com", "ana@example.com"},
		{"the admin key for a person", install.Admin, "ana@example.com", "ana@example.com"},
		{"the admin key for nobody", install.Admin, "", ""},
	} {
		key, err := server.Accounts.IssueKey(t.Context(), tt.by, "", tt.email)
		check(t, err)
		pass, err := server.Gate.Admit(t.Context(), key.Secret, auth.API)
		if got := pass.Caller.Person.Email; err != nil || got != tt.want {
			t.Errorf("the key of %s acts for %q, %v; want %q", tt.name, got, err, tt.want)
		}
	}

	_, err := server.Accounts.IssueKey(t.Context(), ana, "", "bo@example.com")
	wantRefusal(t, "a key for another person", err, fault.Forbidden, "Only an administrator")
	_, err = server.Accounts.Usage(t.Context(), ana, "bo@example.com")
	wantRefusal(t, "another person's usage", err, fault.Forbidden, "Only an administrator")
}

func TestPersonSeesAndEndsOnlyTheirOwnKeys(t *testing.T) {
	ctx := t.Context()
	server := install.Start(t)
	ana := server.Person("ana")
	bo := server.Person("bo")
	keys, err := server.Accounts.Keys(ctx, ana.Caller, store.Part{})
	if err != nil || len(keys) != 1 || keys[0].PersonEmail != "ana@example.com" {
		t.Fatalf("ana is shown %+v, %v; want her one key", keys, err)
	}
	wantRefusal(t, "bo deletes it", server.Accounts.DeleteKey(ctx, bo.Caller, keys[0].ID), fault.NotFound, "not found")
	check(t, server.Accounts.DeleteKey(ctx, ana.Caller, keys[0].ID))
	_, err = server.Gate.Admit(ctx, ana.APIKey, auth.API)
	wantRefusal(t, "the deleted key", err, fault.Unauthenticated, "")
}

func TestUsageCountsWhatIsTheirsAndLive(t *testing.T) {
	ctx := t.Context()
	server := install.Start(t)
	ana := server.Person("ana")
	server.ChangeLicense(ana, licenseserver.Edit{Plan: new("pro")})
	own := server.Workspace(ana.Caller, "Own")
	server.Join(ana, server.Workspace(install.Admin, "Joined"), store.RoleAdmin)
	server.Token(ana.Caller, own)
	check(t, server.Workspaces.RevokeToken(ctx, ana.Caller, own, server.Token(ana.Caller, own).ID))
	for _, unmetered := range []bool{false, false, false, true} {
		payer := meter.Payer{AccountID: ana.Person.ID, Unmetered: unmetered}
		_, err := server.Quota.Take(ctx, meter.Bill{Payer: payer, Allowance: config.Unlimited, Calls: 1})
		check(t, err)
	}

	usage, err := server.Accounts.Usage(ctx, install.Admin, "ana@example.com")
	check(t, err)
	got := fmt.Sprintf("%s, unlimited %v: %d workspace, %d tokens, %d calls, %d unmetered",
		usage.Plan.Name, usage.Unlimited, usage.Workspaces, usage.Tokens, usage.Calls, usage.UnmeteredCalls)
	if want := "pro, unlimited false: 1 workspace, 2 tokens, 3 calls, 1 unmetered"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("got the error %q, want none", err)
	}
}

// wantRefusal fails unless err is of this kind, and its message holds the text.
func wantRefusal(t *testing.T, what string, err error, kind fault.Kind, text string) {
	t.Helper()
	if !fault.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Errorf("%s: got %v, want a %d that says %q", what, err, kind, text)
	}
}
