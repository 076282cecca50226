package apiserver

import (
	"context"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// AtMember is the part of a path that names a member.
type AtMember struct {
	InWorkspace
	Member string `path:"memberId" doc:"The member's id or email"`
}

type (
	inviteInput struct {
		InWorkspace
		Body api.NewMember
	}
	changeMemberInput struct {
		AtMember
		Body api.MemberChange
	}
	acceptInput struct {
		Code string `path:"code"`
	}
)

func (a *server) memberRoutes() {
	const members = api.WorkspacesPath + "/{id}/members"
	handle(a, route{pattern: "POST " + members, id: "inviteMember", summary: "Invite a person", status: http.StatusCreated},
		func(ctx context.Context, by auth.Caller, in *inviteInput) (api.Invitation, error) {
			invited, err := a.Workspaces.Invite(ctx, by, in.Ref, in.Body.Email, store.Role(in.Body.Role), workspace.RulesEdit(in.Body.RulesChange))
			return api.Invitation{Member: a.showMember(invited.Member), Code: invited.Code, ExpiresAt: invited.CodeExpiresAt.Unix(), SignIn: a.Gate.Auth.SignInEnabled()}, err
		})
	handle(a, route{pattern: "GET " + members, id: "listMembers", summary: "List a workspace's members"},
		func(ctx context.Context, by auth.Caller, in *InWorkspace) (api.MemberList, error) {
			found, err := a.Workspaces.Members(ctx, by, in.Ref)
			return api.MemberList{each(found, a.showMember)}, err
		})
	handle(a, route{pattern: "PATCH " + members + "/{memberId}", id: "updateMember", summary: "Change a member's role or tool rules"},
		func(ctx context.Context, by auth.Caller, in *changeMemberInput) (api.Success, error) {
			return succeeded(a.Workspaces.UpdateMember(ctx, by, in.Ref, in.Member, store.Role(in.Body.Role), workspace.RulesEdit(in.Body.RulesChange)))
		})
	handle(a, route{pattern: "DELETE " + members + "/{memberId}", id: "removeMember", summary: "Remove a member, and end their access"},
		func(ctx context.Context, by auth.Caller, in *AtMember) (api.Success, error) {
			return succeeded(a.Workspaces.RemoveMember(ctx, by, in.Ref, in.Member))
		})
	handle(a, route{pattern: "POST " + api.InvitationsPath + "/{code}/accept", id: "acceptInvitation", summary: "Join a workspace, and get a token"},
		func(ctx context.Context, by auth.Caller, in *acceptInput) (api.Joined, error) {
			issued, role, err := a.Workspaces.Accept(ctx, by, in.Code)
			return api.Joined{IssuedToken: a.showIssued(issued), WorkspaceID: issued.WorkspaceID, Slug: issued.WorkspaceSlug, Role: string(role)}, err
		})
}

func (a *server) showMember(m store.Member) api.Member {
	status := "expired"
	if m.Joined() {
		status = "active"
	} else if m.Invited(a.Workspaces.Now()) {
		status = "invited"
	}
	return api.Member{ID: m.ID, Email: m.Email, Role: string(m.Role), Status: status, CreatedAt: m.CreatedAt.Unix(), JoinedAt: unixOrNull(m.JoinedAt), Rules: showRules(m.Rules)}
}
