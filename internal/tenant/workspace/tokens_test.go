package workspace_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

func (tm *team) mint(parent workspace.IssuedToken) workspace.IssuedToken {
	tm.t.Helper()
	child, err := tm.Workspaces.Mint(tm.ctx, tm.as(parent), tm.slug)
	check(tm.t, err)
	return child
}

func TestMintedTokenIsNeverStrongerThanItsParent(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		parent, err := tm.Workspaces.IssueToken(tm.ctx, tm.owner.Caller, tm.slug, workspace.TokenRequest{
			Name:     "bot",
			Lifetime: time.Minute,
			Rules:    workspace.RulesEdit{Deny: []string{"drop_*"}, ReadOnly: new(true)},
		})
		check(t, err)
		time.Sleep(30 * time.Second)
		child := tm.mint(parent)

		wantRules := config.Rules{Deny: []string{"drop_*"}, ReadOnly: true}
		if !reflect.DeepEqual(child.Rules, wantRules) {
			t.Errorf("its rules are %+v, want %+v", child.Rules, wantRules)
		}
		if child.PersonID != tm.owner.Person.ID || child.ManageTokens {
			t.Errorf("got %+v, want a plain token that acts for the owner", child.Token)
		}
		time.Sleep(30 * time.Second)
		if tm.works(child) {
			t.Errorf("it works until %v, want it to end with its parent at %v", child.ExpiresAt, parent.ExpiresAt)
		}
	})
}

func TestTokenThatWasRevokedAfterTheGateSawItMintsNothing(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		token := tm.Token(tm.member.Caller, tm.slug)
		admitted := tm.as(token)
		check(t, tm.Workspaces.RevokeToken(tm.ctx, tm.member.Caller, tm.slug, token.ID))
		_, err := tm.Workspaces.Mint(tm.ctx, admitted, tm.slug)
		wantRefusal(t, "mint", err, fault.Unauthenticated, "was revoked")
	})
}

func TestRetiringSparesDescendantsAndRevokingEndsThem(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		parent := tm.Token(tm.member.Caller, tm.slug)
		child := tm.mint(parent)
		grandchild := tm.mint(child)
		wantWorking := func(when string, want ...bool) {
			t.Helper()
			if got := []bool{tm.works(parent), tm.works(child), tm.works(grandchild)}; !slices.Equal(got, want) {
				t.Errorf("%s, parent, child and grandchild work: %v, want %v", when, got, want)
			}
		}

		check(t, tm.Workspaces.RetireToken(tm.ctx, tm.as(child), tm.slug, parent.ID))
		wantWorking("after retiring the parent", false, true, true)
		err := tm.Workspaces.RetireToken(tm.ctx, tm.as(child), tm.slug, parent.ID)
		wantRefusal(t, "retiring it again", err, fault.NotFound, "already revoked")
		check(t, tm.Workspaces.RevokeToken(tm.ctx, tm.member.Caller, tm.slug, parent.ID))
		wantWorking("after revoking the parent", false, false, false)
	})
}

func TestEachCallerManagesOnlyTheirOwnTokens(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		agent, err := tm.Workspaces.Register(tm.ctx, tm.admin.Caller, tm.slug)
		check(t, err)
		parent := tm.Token(tm.owner.Caller, tm.slug)
		child := tm.mint(parent)
		names := map[string]string{
			agent.ID:                               "agent",
			parent.ID:                              "parent",
			child.ID:                               "child",
			tm.mint(child).ID:                      "grandchild",
			tm.mint(parent).ID:                     "sibling",
			tm.Token(tm.member.Caller, tm.slug).ID: "member's",
		}
		wantListed := func(who string, by auth.Caller, want string) {
			t.Helper()
			tokens, err := tm.Workspaces.Tokens(tm.ctx, by, tm.slug, store.Part{})
			check(t, err)
			var listed []string
			for _, token := range tokens {
				if name, known := names[token.ID]; known {
					listed = append(listed, name)
				}
			}
			slices.Sort(listed)
			if got := strings.Join(listed, " "); got != want {
				t.Errorf("%s manages %q, want %q", who, got, want)
			}
		}

		const all = "agent child grandchild member's parent sibling"
		wantListed("a manager", tm.admin.Caller, all)
		wantListed("an agent", tm.as(agent), all)
		wantListed("a plain member", tm.member.Caller, "member's")
		wantListed("the owner's plain token", tm.as(child), "child grandchild parent")
		err = tm.Workspaces.RevokeToken(tm.ctx, tm.as(child), tm.slug, agent.ID)
		wantRefusal(t, "a plain token revokes another", err, fault.NotFound, "Token not found")

		check(t, tm.Workspaces.UpdateMember(tm.ctx, tm.owner.Caller, tm.slug, "admin@example.com", store.RoleMember, noRules))
		wantListed("an agent whose maker was demoted", tm.as(agent), "agent")
	})
}

func TestTokenFindsNoOtherWorkspaceOfItsPerson(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		other := tm.Workspace(tm.owner.Caller, "Other")
		_, err := tm.Workspaces.Mint(tm.ctx, tm.as(tm.Token(tm.owner.Caller, tm.slug)), other)
		wantRefusal(t, "mint", err, fault.NotFound, "Workspace not found")
	})
}

func TestPlanBoundsLiveTokensHoweverTheyAreMade(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		s, by := tm.Workspaces, tm.member.Caller
		second := tm.Token(by, tm.slug) // The first came with joining.
		const limit = "allows 2 live tokens"
		_, err := s.IssueToken(tm.ctx, by, tm.slug, workspace.TokenRequest{Name: "third"})
		wantRefusal(t, "issue", err, fault.Forbidden, limit)
		wantRefusal(t, "mint", errOf(s.Mint(tm.ctx, tm.as(second), tm.slug)), fault.Limited, limit)
		invited, err := s.Invite(tm.ctx, install.Admin, config.DefaultWorkspace, by.Person.Email, "", noRules)
		check(t, err)
		wantRefusal(t, "accept", tm.accept(tm.member, invited.Code), fault.Forbidden, limit)

		check(t, s.RevokeToken(tm.ctx, by, tm.slug, second.ID))
		check(t, tm.accept(tm.member, invited.Code))
	}, withPlan(config.Plan{Tokens: new(config.Allowance(2))}))
}

func TestAgentThatMintsInALoopStopsOnlyItsOwnPerson(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		for range 50 {
			check(t, errOf(tm.Workspaces.Mint(tm.ctx, tm.owner.Caller, tm.slug)))
		}
		_, err := tm.Workspaces.Mint(tm.ctx, tm.owner.Caller, tm.slug)
		wantRefusal(t, "the 51st", err, fault.Limited, "maximum of 50")
		check(t, errOf(tm.Workspaces.Mint(tm.ctx, tm.member.Caller, tm.slug)))
	})
}
