package dashboard

import (
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

const joinPath = "/join"

type membersPage struct {
	inWorkspace
	Members listing[api.Member]
	// Invited has just been made, and JoinURL holds its code.
	Invited *api.Invitation
	JoinURL string
}

// joinPage is where an invitation leads. Its fields are set once that is accepted.
type joinPage struct {
	Slug   string
	Issued *issuedToken
}

func (s *site) mountMembers() {
	page[membersPage]{
		path:     workspacePath + "/members",
		template: "members",
		load:     loadMembers,
		actions: actions[membersPage]{
			"invite":   inviteMember,
			"new-link": inviteAgain,
			"edit":     saveMember,
			"remove":   removeMember,
			"leave":    leaveWorkspace,
		},
	}.mount(s)
	page[joinPage]{
		path:     joinPath + "/:code",
		template: "join",
		actions:  actions[joinPage]{"accept": acceptInvitation},
	}.mount(s)
}

func listMembers(v *visit) []api.Member {
	return get[api.MemberList](v, v.paged(v.workspaceAPI("members"))).Members
}

func loadMembers(v *visit, p *membersPage) {
	p.open(v)
	p.Members = pageFrom(v, listMembers(v))
}

func inviteMember(v *visit, p *membersPage) {
	wanted := api.NewMember{Email: v.text("email"), Role: v.text("role")}
	// Empty fields must not lift the rules of someone who was invited before.
	rules := v.rules()
	if len(rules.Allow) > 0 || len(rules.Deny) > 0 || *rules.ReadOnly {
		wanted.RulesChange = rules
	}
	p.invite(v, wanted)
}

// inviteAgain replaces the invitation of someone who has not joined yet.
func inviteAgain(v *visit, p *membersPage) {
	// The person need not be on this page any more, if others have come or gone since it was shown.
	for _, member := range get[api.MemberList](v, v.workspaceAPI("members")).Members {
		if member.ID == v.subject() {
			p.invite(v, api.NewMember{Email: member.Email, Role: member.Role})
		}
	}
}

func (p *membersPage) invite(v *visit, wanted api.NewMember) {
	invited := post[api.Invitation](v, v.workspaceAPI("members"), wanted)
	p.Invited = &invited
	p.JoinURL = apiclient.Path(v.site.Settings.PublicURL+joinPath, invited.Code)
}

func saveMember(v *visit, _ *membersPage) {
	change := api.MemberChange{Role: v.text("role"), RulesChange: v.rules()}
	patch(v, v.workspaceAPI("members", v.subject()), change)
	v.done("The member is saved.")
}

func removeMember(v *visit, _ *membersPage) {
	remove(v, v.workspaceAPI("members", v.subject()))
	v.done("They are removed, and their tokens no longer work.")
}

func leaveWorkspace(v *visit, _ *membersPage) {
	remove(v, v.workspaceAPI("members", v.subject()))
	v.doneAt("/", "You have left the workspace.")
}

func acceptInvitation(v *visit, p *joinPage) {
	joined := post[api.Joined](v, apiclient.Path(api.InvitationsPath, v.param("code"), "accept"), none{})
	p.Slug = joined.Slug
	p.Issued = showIssued(joined.IssuedToken)
}
