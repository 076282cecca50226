package cli

import (
	"net/http"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

func memberCommand(f *flags) *cobra.Command {
	var wanted api.NewMember
	invite := managing(f, "invite WORKSPACE EMAIL", "Invite a person", func(r remote) error {
		wanted.Email = r.args[1]
		return send(r, http.MethodPost, r.in("members"), wanted, func(i api.Invitation) {
			r.line("Invited", i.Email, "as", i.Role+", until", when(&i.ExpiresAt)+".")
			if i.SignIn {
				r.line("With a license, they can sign in at the workspace's URL, or get a token with:")
				r.line()
				r.line("  tollgate login", r.URL)
				r.line("  tollgate accept", i.Code)
				return
			}
			r.line("Nobody can sign in here, so they need a license and an API key. Unless they have those, an admin runs:")
			r.line()
			r.line("  tollgate license grant", pastable(i.Email))
			r.line("  tollgate key create --email", pastable(i.Email))
			r.line()
			r.line("With that key, they get a token of their own:")
			r.line()
			r.line("  TOLLGATE_URL="+r.URL, "TOLLGATE_API_KEY=THEIR_KEY tollgate accept", i.Code)
		})
	})
	invite.Flags().StringVar(&wanted.Role, "role", "member", "owner, admin or member")
	ruleFlags(invite, &wanted.RulesChange)
	var edit api.MemberChange
	rules := managing(f, "rules WORKSPACE EMAIL", "Set which tools a member may use", func(r remote) error {
		return change(r, http.MethodPatch, r.in("members", r.args[1]), edit, "Updated", r.args[1])
	})
	ruleFlags(rules, &edit.RulesChange)
	list := managing(f, "list WORKSPACE", "List a workspace's members", func(r remote) error {
		return get(r, r.in("members"), func(list api.MemberList) {
			table(r.printer, list.Members, `No members to show. An owner or admin can invite one with "tollgate workspace member invite".`, "EMAIL\tROLE\tSTATUS\tJOINED\tRULES",
				func(m api.Member) []string {
					return []string{m.Email, m.Role, m.Status, when(m.JoinedAt), describeRules(m.Rules)}
				})
		})
	})
	return group("member", "Manage a workspace's members", invite, list, rules,
		managing(f, "role WORKSPACE EMAIL ROLE", "Make a member an owner, admin or member", func(r remote) error {
			return change(r, http.MethodPatch, r.in("members", r.args[1]), api.MemberChange{Role: r.args[2]}, r.args[1], "is now", r.args[2])
		}),
		managing(f, "remove WORKSPACE EMAIL", "Remove a member, and end their access at once", func(r remote) error {
			return r.remove(r.in("members", r.args[1]), "Removed", r.args[1])
		}))
}

func acceptCommand(f *flags) *cobra.Command {
	return managing(f, "accept CODE", "Accept an invitation, and get your own token", func(r remote) error {
		return send(r, http.MethodPost, apiclient.Path(api.InvitationsPath, r.args[0], "accept"), struct{}{}, func(j api.Joined) {
			r.line("You have joined", j.Slug, "as", j.Role+".")
			r.line()
			r.issuedToken(j.IssuedToken)
		})
	})
}
