package workspace_test

import (
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

func (tm *team) invite(person install.Person, role store.Role) string {
	tm.t.Helper()
	invited, err := tm.Workspaces.Invite(tm.ctx, tm.owner.Caller, tm.slug, person.Person.Email, role, noRules)
	check(tm.t, err)
	return invited.Code
}

func (tm *team) accept(person install.Person, code string) error {
	_, _, err := tm.Workspaces.Accept(tm.ctx, person.Caller, code)
	return err
}

func TestInvitationWorksOnceForItsPersonUntilItExpiresOrIsReplaced(t *testing.T) {
	shortLived := install.Set(func(settings *config.Config) { settings.Limits.InvitationLifetime = time.Minute })
	withTeam(t, func(t *testing.T, tm *team) {
		first := tm.invite(tm.stranger, store.RoleMember)
		wantRefusal(t, "another person", tm.accept(tm.member, first), fault.Forbidden, "for another person")
		_, _, err := tm.Workspaces.Get(tm.ctx, tm.stranger.Caller, tm.slug)
		wantRefusal(t, "the workspace before joining", err, fault.NotFound, "Workspace not found")
		time.Sleep(time.Minute)
		wantRefusal(t, "at its expiry", tm.accept(tm.stranger, first), fault.Gone, "has expired")

		second := tm.invite(tm.stranger, store.RoleAdmin)
		wantRefusal(t, "a replaced code", tm.accept(tm.stranger, first), fault.NotFound, "Invitation not found")
		token, role, err := tm.Workspaces.Accept(tm.ctx, tm.stranger.Caller, second)
		check(t, err)
		if person := tm.as(token).Person.Email; role != store.RoleAdmin || person != "stranger@example.com" {
			t.Errorf("joined as %s with a token for %s, want admin and stranger@example.com", role, person)
		}
		wantRefusal(t, "a used code", tm.accept(tm.stranger, second), fault.NotFound, "Invitation not found")

		_, err = tm.Workspaces.Invite(tm.ctx, tm.owner.Caller, tm.slug, "Stranger@Example.com", "", noRules)
		wantRefusal(t, "inviting a member", err, fault.Conflict, "already a member")
	}, shortLived)
}

func TestSignInTakesUpAnInvitationAndAKeyDoesNot(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		code := tm.invite(tm.stranger, "")
		check(t, tm.Workspaces.JoinIfInvited(tm.ctx, tm.stranger.Caller, tm.snapshot()))
		_, _, err := tm.Workspaces.Get(tm.ctx, tm.stranger.Caller, tm.slug)
		wantRefusal(t, "after a request with a key", err, fault.NotFound, "Workspace not found")

		check(t, tm.Workspaces.JoinIfInvited(tm.ctx, signedIn(tm.stranger), tm.snapshot()))
		_, role, err := tm.Workspaces.Get(tm.ctx, tm.stranger.Caller, tm.slug)
		if err != nil || role != store.RoleMember {
			t.Errorf("after a sign-in: got the role %q, %v; want member", role, err)
		}
		check(t, tm.accept(tm.stranger, code))
	})
}

func TestAnyoneMayLeaveButTheMaker(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		remove := func(by auth.Caller, name string) error {
			return tm.Workspaces.RemoveMember(tm.ctx, by, tm.slug, name+"@example.com")
		}
		for _, name := range []string{"admin", "owner", "stranger"} {
			wantRefusal(t, "a member removes "+name, remove(tm.member.Caller, name), fault.Forbidden, "owner or admin")
		}
		wantRefusal(t, "an admin removes a stranger", remove(tm.admin.Caller, "stranger"), fault.NotFound, "Member not")
		wantRefusal(t, "the maker leaves", remove(tm.owner.Caller, "owner"), fault.Conflict, "stay its owner")
		wantRefusal(t, "the admin key removes the maker", remove(install.Admin, "owner"), fault.Conflict, "stay its owner")
		check(t, remove(tm.member.Caller, "member"))
	})
}

func TestComingBackRevivesNoTokenOrTrigger(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		tm.linkSkill()
		_, _, err := tm.Workspaces.AddTrigger(tm.ctx, tm.admin.Caller, tm.slug, "skill", workspace.TriggerRequest{})
		check(t, err)
		theirs := tm.Token(tm.admin.Caller, tm.slug)
		anothers := tm.Token(tm.member.Caller, tm.slug)

		check(t, tm.Workspaces.RemoveMember(tm.ctx, tm.owner.Caller, tm.slug, tm.admin.Person.Email))
		tm.Join(tm.admin, tm.slug, store.RoleAdmin)

		if tm.works(theirs) {
			t.Error("their old token works, want it revoked")
		}
		if !tm.works(anothers) {
			t.Error("another member's token has ended, want it to work")
		}
		triggers, err := tm.Workspaces.Triggers(tm.ctx, tm.owner.Caller, tm.slug, "skill")
		if err != nil || len(triggers) != 0 {
			t.Errorf("got the triggers %+v, %v; want none", triggers, err)
		}
	})
}

func TestPlainMembersSeeEachOtherOnlyInAClosedWorkspace(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		for _, tt := range []struct {
			access config.Access
			by     install.Person
			want   int
		}{
			{config.AccessMembers, tm.member, 3},
			{config.AccessLicensed, tm.member, 1},
			{config.AccessLicensed, tm.admin, 3},
		} {
			check(t, tm.Workspaces.Update(tm.ctx, install.Admin, tm.slug, workspace.Edit{Access: &tt.access}))
			members, err := tm.Workspaces.Members(tm.ctx, tt.by.Caller, tm.slug, store.Part{})
			if err != nil || len(members) != tt.want {
				t.Errorf("with access %s, %s sees %d members, %v; want %d", tt.access, tt.by.Person.Email, len(members), err, tt.want)
			}
		}
	})
}
