package cli

import (
	"net/http"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

func memberCommand(f *flags) *cobra.Command {
	return group("member", "Manage a workspace's members",
		inviteCommand(f),
		managing(f, "list WORKSPACE", "List a workspace's members", listMembers),
		memberRulesCommand(f),
		managing(f, "role WORKSPACE EMAIL ROLE", "Give a member the role owner, admin or member", setRole),
		managing(f, "remove WORKSPACE EMAIL", "Remove a member, and end their access at once", removeMember),
	)
}

func inviteCommand(f *flags) *cobra.Command {
	var wanted api.NewMember
	cmd := managing(f, "invite WORKSPACE EMAIL", "Invite a person", func(r remote) error {
		wanted.Email = r.args[1]
		return send(r, http.MethodPost, r.workspacePath("members"), wanted, r.invitation)
	})
	cmd.Flags().StringVar(&wanted.Role, "role", "member", "owner or admin, which make a manager, or member")
	ruleFlags(cmd, &wanted.RulesChange)
	return cmd
}

// invitation prints the steps that the invited person has still to take.
func (r remote) invitation(i api.Invitation) {
	r.line("Invited", i.Email, "as", i.Role+", until", when(&i.ExpiresAt)+".")
	if i.SignIn {
		r.line("With a license, they can sign in at the workspace's URL, or get a token with:")
		r.line()
		r.line("  tollgate login", r.URL)
		r.line("  tollgate accept", i.Code)
		return
	}
	r.line("Nobody can sign in here, so they need a license and an API key.",
		"Unless they have those, an administrator runs:")
	r.line()
	r.line("  tollgate license grant", pastable(i.Email))
	r.line("  tollgate key create --email", pastable(i.Email))
	r.line()
	r.line("With that key, they get a token of their own:")
	r.line()
	r.line("  TOLLGATE_URL="+r.URL, "TOLLGATE_API_KEY=THEIR_KEY tollgate accept", i.Code)
}

var memberTable = table[api.Member]{
	header: "EMAIL\tROLE\tSTATUS\tJOINED\tRULES",
	cells: func(m api.Member) []string {
		return []string{m.Email, m.Role, m.Status, when(m.JoinedAt), describeRules(m.Rules)}
	},
	ifEmpty: `No members to show. A manager can invite one with "tollgate workspace member invite".`,
}

func listMembers(r remote) error {
	return get(r, r.workspacePath("members"), func(list api.MemberList) { memberTable.print(r.printer, list.Members) })
}

func memberRulesCommand(f *flags) *cobra.Command {
	var edit api.MemberChange
	cmd := managing(f, "rules WORKSPACE EMAIL", "Set which tools a member may use", func(r remote) error {
		email := r.args[1]
		return change(r, http.MethodPatch, r.workspacePath("members", email), edit, "Updated", email)
	})
	ruleFlags(cmd, &edit.RulesChange)
	return cmd
}

func setRole(r remote) error {
	email := r.args[1]
	edit := api.MemberChange{Role: r.args[2]}
	return change(r, http.MethodPatch, r.workspacePath("members", email), edit, email, "is now", edit.Role)
}

func removeMember(r remote) error {
	email := r.args[1]
	return r.remove(r.workspacePath("members", email), "Removed", email)
}

func acceptCommand(f *flags) *cobra.Command {
	return managing(f, "accept CODE", "Accept an invitation, and get your own token", func(r remote) error {
		path := apiclient.Path(api.InvitationsPath, r.args[0], "accept")
		return send(r, http.MethodPost, path, struct{}{}, func(j api.Joined) {
			r.line("You have joined", j.Slug, "as", j.Role+".")
			r.line()
			r.issuedToken(j.IssuedToken)
		})
	})
}
