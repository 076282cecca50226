package workspace_test

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

func TestEachRuleNeedsItsRoleAndAStrangerFindsNothing(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		s, ctx, slug := tm.Workspaces, tm.ctx, tm.slug
		server := tm.publish(tm.owner, "up", registry.Edit{})
		invitee := "new@example.com"
		// The rows run in order, and each is done in the end by the weakest role that may.
		for _, tt := range []struct {
			name  string
			least store.Role
			do    func(by auth.Caller) error
		}{
			{"list members", store.RoleMember, func(by auth.Caller) error { return errOf(s.Members(ctx, by, slug, store.Part{})) }},
			{"list tokens", store.RoleMember, func(by auth.Caller) error { return errOf(s.Tokens(ctx, by, slug, store.Part{})) }},
			{"mint", store.RoleMember, func(by auth.Caller) error { return errOf(s.Mint(ctx, by, slug)) }},
			{"register an agent", store.RoleAdmin, func(by auth.Caller) error { return errOf(s.Register(ctx, by, slug)) }},
			{"issue a managing token", store.RoleAdmin, func(by auth.Caller) error {
				return errOf(s.IssueToken(ctx, by, slug, workspace.TokenRequest{Name: "n", ManageTokens: true}))
			}},
			{"rename", store.RoleAdmin, func(by auth.Caller) error {
				return s.Update(ctx, by, slug, workspace.Edit{Name: new("Renamed")})
			}},
			{"set a secret", store.RoleAdmin, func(by auth.Caller) error { return errOf(s.SetSecret(ctx, by, slug, "K", "v")) }},
			{"list secrets", store.RoleAdmin, func(by auth.Caller) error { return errOf(s.Secrets(ctx, by, slug, store.Part{})) }},
			{"delete a secret", store.RoleAdmin, func(by auth.Caller) error { return s.DeleteSecret(ctx, by, slug, "K") }},
			{"add a link", store.RoleAdmin, func(by auth.Caller) error {
				return errOf(s.AddLink(ctx, by, slug, server.ID, "", workspace.LinkEdit{}))
			}},
			{"approve a link", store.RoleAdmin, func(by auth.Caller) error { return s.ApproveLink(ctx, by, slug, "up", "") }},
			{"list triggers", store.RoleAdmin, func(by auth.Caller) error { return errOf(s.Triggers(ctx, by, slug, "up")) }},
			{"remove a link", store.RoleAdmin, func(by auth.Caller) error { return s.RemoveLink(ctx, by, slug, "up") }},
			{"read the audit log", store.RoleAdmin, func(by auth.Caller) error {
				return errOf(s.AuditEntries(ctx, by, slug, store.Page{Limit: 1}))
			}},
			{"invite an admin", store.RoleAdmin, func(by auth.Caller) error {
				return errOf(s.Invite(ctx, by, slug, invitee, store.RoleAdmin, noRules))
			}},
			{"promote to owner", store.RoleOwner, func(by auth.Caller) error {
				return s.UpdateMember(ctx, by, slug, invitee, store.RoleOwner, noRules)
			}},
			{"invite an owner anew as a member", store.RoleOwner, func(by auth.Caller) error {
				return errOf(s.Invite(ctx, by, slug, invitee, store.RoleMember, noRules))
			}},
			{"invite an owner", store.RoleOwner, func(by auth.Caller) error {
				return errOf(s.Invite(ctx, by, slug, invitee, store.RoleOwner, noRules))
			}},
			{"remove an owner", store.RoleOwner, func(by auth.Caller) error { return s.RemoveMember(ctx, by, slug, invitee) }},
			{"delete the workspace", store.RoleOwner, func(by auth.Caller) error { return s.Delete(ctx, by, slug) }},
		} {
			wantRefusal(t, tt.name+" as a stranger", tt.do(tm.stranger.Caller), fault.NotFound, "Workspace not found")
			allowed := tm.member
			if tt.least.Manages() {
				wantRefusal(t, tt.name+" as a member", tt.do(tm.member.Caller), fault.Forbidden, "Only an owner")
				allowed = tm.admin
			}
			if tt.least == store.RoleOwner {
				wantRefusal(t, tt.name+" as an admin", tt.do(tm.admin.Caller), fault.Forbidden, "Only an owner of")
				allowed = tm.owner
			}
			if err := tt.do(allowed.Caller); err != nil {
				t.Errorf("%s as %s: got %v, want no error", tt.name, tt.least, err)
			}
		}
	})
}

func TestOnlyAnAdministratorOpensAWorkspaceToEveryLicense(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		edit := workspace.Edit{Access: new(config.AccessLicensed)}
		err := tm.Workspaces.Update(tm.ctx, tm.owner.Caller, tm.slug, edit)
		wantRefusal(t, "the owner", err, fault.Forbidden, "Only an administrator")
		check(t, tm.Workspaces.Update(tm.ctx, install.Admin, tm.slug, edit))
		// A form sends every field again, so an unchanged access must pass.
		check(t, tm.Workspaces.Update(tm.ctx, tm.owner.Caller, tm.slug, edit))
	})
}

func TestAccessSaysWhoGetsIn(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		const admitted fault.Kind = 0
		elsewhere := tm.as(tm.Token(tm.member.Caller, tm.Workspace(tm.member.Caller, "Other")))
		for _, tt := range []struct {
			access config.Access
			who    string
			caller auth.Caller
			want   fault.Kind
		}{
			{config.AccessMembers, "a member's sign-in", signedIn(tm.member), admitted},
			{config.AccessMembers, "a stranger's sign-in", signedIn(tm.stranger), fault.Forbidden},
			{config.AccessMembers, "another workspace's token", elsewhere, fault.Unauthenticated},
			{config.AccessLicensed, "a stranger's sign-in", signedIn(tm.stranger), admitted},
			{config.AccessLicensed, "a stranger's key", tm.stranger.Caller, fault.Forbidden},
			{config.AccessTokens, "the owner's sign-in", signedIn(tm.owner), fault.Unauthenticated},
			{config.AccessTokens, "a member's token", tm.as(tm.Token(tm.member.Caller, tm.slug)), admitted},
		} {
			check(t, tm.Workspaces.Update(tm.ctx, install.Admin, tm.slug, workspace.Edit{Access: &tt.access}))
			err := tm.snapshot().Admit(tt.caller, time.Now())
			got := admitted
			if err != nil {
				got = fault.From(err).Kind
			}
			if got != tt.want {
				t.Errorf("%s with access %s: got %d (%v), want %d", tt.who, tt.access, got, err, tt.want)
			}
		}
	})
}

func TestDeletedWorkspaceFreesItsPlaceInThePlanButNotItsSlug(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		_, err := tm.Workspaces.Create(tm.ctx, tm.owner.Caller, workspace.Edit{Name: new("Second")})
		wantRefusal(t, "a second workspace", err, fault.Forbidden, "the free plan allows 1")
		check(t, tm.Workspaces.Delete(tm.ctx, tm.owner.Caller, tm.slug))
		if got := tm.Workspace(tm.owner.Caller, "Team"); got == tm.slug {
			t.Errorf("the new workspace got the slug %q, want one that was never used", got)
		}
	}, withPlan(config.Plan{Workspaces: new(config.Allowance(1))}))
}

func TestWhatTheSettingsFileSaysChangesOnlyThere(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		s, ctx := tm.Workspaces, tm.ctx
		settings := tm.Settings
		settings.Workspaces = map[string]config.Workspace{"docs": {
			Access:     config.AccessTokens,
			ToolSearch: true,
			Servers:    []config.Server{{Slug: "up", URL: "http://up.test/mcp"}},
		}}
		check(t, s.Declare(ctx, settings))
		for what, err := range map[string]error{
			"access":      s.Update(ctx, install.Admin, "docs", workspace.Edit{Access: new(config.AccessMembers)}),
			"tool search": s.Update(ctx, install.Admin, "docs", workspace.Edit{ToolSearch: new(false)}),
			"its server":  s.RemoveLink(ctx, install.Admin, "docs", "up"),
			"deletion":    s.Delete(ctx, install.Admin, "docs"),
		} {
			wantRefusal(t, what, err, fault.Conflict, "settings file")
		}

		settings.Workspaces = map[string]config.Workspace{tm.slug: {}}
		if err := s.Declare(ctx, settings); err == nil || !strings.Contains(err.Error(), "a person already owns") {
			t.Errorf("declaring a person's workspace: got %v, want a refusal", err)
		}
	})
}

func TestCustomerIsAGuestWhoSeesNobodyAndBuildsNothing(t *testing.T) {
	forCustomers := install.Set(func(settings *config.Config) { settings.License.Holders = config.HoldersCustomers })
	synctest.Test(t, func(t *testing.T) {
		ctx := t.Context()
		server := install.Start(t, forCustomers)
		s := server.Workspaces
		guest := server.Person("guest")
		staff := server.Person("staff")
		server.Join(staff, config.DefaultWorkspace, store.RoleAdmin)

		server.Token(guest.Caller, config.DefaultWorkspace)
		members, err := s.Members(ctx, guest.Caller, config.DefaultWorkspace, store.Part{})
		if err != nil || len(members) != 0 {
			t.Errorf("a guest sees the members %v, %v; want none", members, err)
		}
		wantRefusal(t, "a guest builds", s.MayBuild(ctx, guest.Caller), fault.Forbidden, "Your license is for using")
		check(t, s.MayBuild(ctx, staff.Caller))

		closed := server.Workspace(staff.Caller, "Closed")
		wantRefusal(t, "a closed workspace", errOf(s.Tokens(ctx, guest.Caller, closed, store.Part{})), fault.NotFound, "not found")
	})
}
