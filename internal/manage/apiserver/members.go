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

func (h *handlers) memberRoutes() {
	const members = api.WorkspacesPath + "/{id}/members"
	handle(h, h.inviteMember, route{
		pattern: "POST " + members,
		id:      "inviteMember",
		summary: "Invite a person",
		status:  http.StatusCreated,
	})
	handle(h, h.listMembers, route{
		pattern: "GET " + members,
		id:      "listMembers",
		summary: "List a workspace's members",
	})
	handle(h, h.updateMember, route{
		pattern: "PATCH " + members + "/{memberId}",
		id:      "updateMember",
		summary: "Change a member's role or tool rules",
	})
	handle(h, h.removeMember, route{
		pattern: "DELETE " + members + "/{memberId}",
		id:      "removeMember",
		summary: "Remove a member, and end their access",
	})
	handle(h, h.acceptInvitation, route{
		pattern: "POST " + api.InvitationsPath + "/{code}/accept",
		id:      "acceptInvitation",
		summary: "Join a workspace, and get a token",
	})
}

func (h *handlers) inviteMember(ctx context.Context, by auth.Caller, in *inviteInput) (api.Invitation, error) {
	rules := workspace.RulesEdit(in.Body.RulesChange)
	invited, err := h.Workspaces.Invite(ctx, by, in.Ref, in.Body.Email, store.Role(in.Body.Role), rules)
	return api.Invitation{
		Member:    h.showMember(invited.Member),
		Code:      invited.Code,
		ExpiresAt: invited.CodeExpiresAt.Unix(),
		SignIn:    h.Gate.Auth.SignInEnabled(),
	}, err
}

func (h *handlers) listMembers(ctx context.Context, by auth.Caller, in *listInWorkspace) (api.MemberList, error) {
	found, err := h.Workspaces.Members(ctx, by, in.Ref, in.part())
	return api.MemberList{Members: each(found, h.showMember)}, err
}

func (h *handlers) updateMember(ctx context.Context, by auth.Caller, in *changeMemberInput) (api.Success, error) {
	rules := workspace.RulesEdit(in.Body.RulesChange)
	return succeeded(h.Workspaces.UpdateMember(ctx, by, in.Ref, in.Member, store.Role(in.Body.Role), rules))
}

func (h *handlers) removeMember(ctx context.Context, by auth.Caller, in *AtMember) (api.Success, error) {
	return succeeded(h.Workspaces.RemoveMember(ctx, by, in.Ref, in.Member))
}

func (h *handlers) acceptInvitation(ctx context.Context, by auth.Caller, in *acceptInput) (api.Joined, error) {
	issued, role, err := h.Workspaces.Accept(ctx, by, in.Code)
	return api.Joined{
		IssuedToken: h.showIssued(issued),
		WorkspaceID: issued.WorkspaceID,
		Slug:        issued.WorkspaceSlug,
		Role:        string(role),
	}, err
}

func (h *handlers) showMember(m store.Member) api.Member {
	return api.Member{
		ID:        m.ID,
		Email:     m.Email,
		Role:      string(m.Role),
		Status:    h.memberStatus(m),
		CreatedAt: m.CreatedAt.Unix(),
		JoinedAt:  unixOrNull(m.JoinedAt),
		Rules:     showRules(m.Rules),
	}
}

func (h *handlers) memberStatus(m store.Member) string {
	switch {
	case m.Joined():
		return "active"
	case m.Invited(h.Workspaces.Now()):
		return "invited"
	}
	return "expired"
}
