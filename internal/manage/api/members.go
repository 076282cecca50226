package api

import (
	"context"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// InvitationsPath is where invitations are accepted.
const InvitationsPath = "/api/invitations"

// NewMember invites a person.
type NewMember struct {
	Email string `json:"email"`
	Role  string `json:"role,omitempty" enum:"owner,admin,member" doc:"Absent: member"`
	RulesChange
}

// MemberChange changes a member.
type MemberChange struct {
	Role string `json:"role,omitempty" enum:"owner,admin,member"`
	RulesChange
}

// Member is a person in a workspace.
type Member struct {
	ID        string `json:"id"`
	Email     string `json:"email"`
	Role      string `json:"role" enum:"owner,admin,member"`
	Status    string `json:"status" enum:"active,invited,expired"`
	CreatedAt int64  `json:"created_at"`
	JoinedAt  *int64 `json:"joined_at"`
	Rules
}

// Invitation is the only answer that holds an invitation's code.
type Invitation struct {
	Member
	Code      string `json:"code" doc:"For the invited person. It works once"`
	ExpiresAt int64  `json:"expires_at"`
	SignIn    bool   `json:"sign_in" doc:"Whether there is an issuer. With none, they need an API key to accept"`
}

// MemberList is a workspace's members.
type MemberList struct {
	Members []Member `json:"members"`
}

// Joined is a new member's own token.
type Joined struct {
	IssuedToken
	WorkspaceID string `json:"workspace_id"`
	Slug        string `json:"slug"`
	Role        string `json:"role" enum:"owner,admin,member"`
}

// AtMember is the part of a path that names a member.
type AtMember struct {
	InWorkspace
	Member string `path:"memberId" doc:"The member's id or email"`
}

type (
	inviteInput struct {
		InWorkspace
		Body NewMember
	}
	changeMemberInput struct {
		AtMember
		Body MemberChange
	}
	acceptInput struct {
		Code string `path:"code"`
	}
)

func (a *api) memberRoutes() {
	const members = WorkspacesPath + "/{id}/members"
	handle(a, route{pattern: "POST " + members, id: "inviteMember", summary: "Invite a person", status: http.StatusCreated},
		func(ctx context.Context, by auth.Caller, in *inviteInput) (Invitation, error) {
			invited, err := a.Workspaces.Invite(ctx, by, in.Ref, in.Body.Email, store.Role(in.Body.Role), workspace.RulesEdit(in.Body.RulesChange))
			return Invitation{Member: a.showMember(invited.Member), Code: invited.Code, ExpiresAt: invited.CodeExpiresAt.Unix(), SignIn: a.Gate.Auth.SignInEnabled()}, err
		})
	handle(a, route{pattern: "GET " + members, id: "listMembers", summary: "List a workspace's members"},
		func(ctx context.Context, by auth.Caller, in *InWorkspace) (MemberList, error) {
			found, err := a.Workspaces.Members(ctx, by, in.Ref)
			return MemberList{each(found, a.showMember)}, err
		})
	handle(a, route{pattern: "PATCH " + members + "/{memberId}", id: "updateMember", summary: "Change a member's role or tool rules"},
		func(ctx context.Context, by auth.Caller, in *changeMemberInput) (Success, error) {
			return succeeded(a.Workspaces.UpdateMember(ctx, by, in.Ref, in.Member, store.Role(in.Body.Role), workspace.RulesEdit(in.Body.RulesChange)))
		})
	handle(a, route{pattern: "DELETE " + members + "/{memberId}", id: "removeMember", summary: "Remove a member, and end their access"},
		func(ctx context.Context, by auth.Caller, in *AtMember) (Success, error) {
			return succeeded(a.Workspaces.RemoveMember(ctx, by, in.Ref, in.Member))
		})
	handle(a, route{pattern: "POST " + InvitationsPath + "/{code}/accept", id: "acceptInvitation", summary: "Join a workspace, and get a token"},
		func(ctx context.Context, by auth.Caller, in *acceptInput) (Joined, error) {
			issued, role, err := a.Workspaces.Accept(ctx, by, in.Code)
			return Joined{IssuedToken: a.showIssued(issued), WorkspaceID: issued.WorkspaceID, Slug: issued.WorkspaceSlug, Role: string(role)}, err
		})
}

func (a *api) showMember(m store.Member) Member {
	status := "expired"
	if m.Joined() {
		status = "active"
	} else if m.Invited(a.Workspaces.Now()) {
		status = "invited"
	}
	return Member{ID: m.ID, Email: m.Email, Role: string(m.Role), Status: status, CreatedAt: m.CreatedAt.Unix(), JoinedAt: unixOrNull(m.JoinedAt), Rules: showRules(m.Rules)}
}
