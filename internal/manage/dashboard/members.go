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

type joinPage struct {
	Slug   string
	Issued *issuedToken
}

func (p *membersPage) invite(v *visit, wanted api.NewMember) {
	p.Invited = new(post[api.Invitation](v, v.workspaceAPI("members"), wanted))
	p.JoinURL = apiclient.Path(v.site.Settings.PublicURL+joinPath, p.Invited.Code)
}

func (s *site) mountMembers() {
	page[membersPage]{path: workspacePath + "/members", template: "members", load: func(v *visit, p *membersPage) {
		p.open(v)
		p.Members = pageIn(v, get[api.MemberList](v, v.workspaceAPI("members")).Members)
	}, actions: map[string]func(*visit, *membersPage){
		"invite": func(v *visit, p *membersPage) {
			wanted := api.NewMember{Email: v.text("email"), Role: v.text("role")}
			// Empty fields must not lift the rules of someone who was invited before.
			if rules := v.rules(); len(rules.Allow)+len(rules.Deny) > 0 || *rules.ReadOnly {
				wanted.RulesChange = rules
			}
			p.invite(v, wanted)
		},
		"new-link": func(v *visit, p *membersPage) {
			for _, member := range get[api.MemberList](v, v.workspaceAPI("members")).Members {
				if member.ID == v.subject() {
					p.invite(v, api.NewMember{Email: member.Email, Role: member.Role})
				}
			}
		},
		"edit": func(v *visit, _ *membersPage) {
			patch(v, v.workspaceAPI("members", v.subject()), api.MemberChange{Role: v.text("role"), RulesChange: v.rules()})
			v.done("The member is saved.")
		},
		"remove": func(v *visit, _ *membersPage) {
			remove(v, v.workspaceAPI("members", v.subject()))
			v.done("They are removed, and their tokens no longer work.")
		},
		"leave": func(v *visit, _ *membersPage) {
			remove(v, v.workspaceAPI("members", v.subject()))
			v.doneAt("/", "You have left the workspace.")
		},
	}}.mount(s)
	page[joinPage]{path: joinPath + "/:code", template: "join", actions: map[string]func(*visit, *joinPage){
		"accept": func(v *visit, p *joinPage) {
			joined := post[api.Joined](v, apiclient.Path(api.InvitationsPath, v.param("code"), "accept"), none{})
			p.Slug, p.Issued = joined.Slug, showIssued(joined.IssuedToken)
		},
	}}.mount(s)
}
