package cli

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// optionalSwitch adds a flag that leaves its target nil unless it is given, as --name or --name=false.
func optionalSwitch(cmd *cobra.Command, target **bool, name, usage string) {
	cmd.Flags().BoolFunc(name, usage, func(text string) error {
		on, err := strconv.ParseBool(text)
		*target = &on
		return err
	})
}

func ruleFlags(cmd *cobra.Command, rules *api.RulesChange) {
	cmd.Flags().StringSliceVar(&rules.Allow, "allow", nil, "only the tools that match these `globs`, such as 'github__*'; empty allows all")
	cmd.Flags().StringSliceVar(&rules.Deny, "deny", nil, "never the tools that match these `globs`")
	optionalSwitch(cmd, &rules.ReadOnly, "read-only", "only the tools that are marked read-only")
}

func controlFlags(cmd *cobra.Command, controls *api.ControlsChange) {
	ruleFlags(cmd, &controls.RulesChange)
	optionalSwitch(cmd, &controls.Pin, "pin", "withhold a tool that is new or has changed, until it is approved")
	optionalSwitch(cmd, &controls.ForwardIdentity, "forward-identity", "tell the server who is calling")
	optionalText(cmd, &controls.ClientID, "client-id", "with auth type oauth, Tollgate's client `id` there")
	cmd.Flags().StringSliceVar(&controls.Scopes, "scopes", nil, "with auth type oauth, the `scopes` to ask for")
}

func describeRules(rules api.Rules) string {
	var parts []string
	if len(rules.Allow) > 0 {
		parts = append(parts, "allow "+strings.Join(rules.Allow, ","))
	}
	if len(rules.Deny) > 0 {
		parts = append(parts, "deny "+strings.Join(rules.Deny, ","))
	}
	if rules.ReadOnly {
		parts = append(parts, "read-only")
	}
	return shorten(strings.Join(parts, "; "))
}

func showChanges(r remote, path string) error {
	return get(r, path, func(waiting api.ToolChanges) {
		if len(waiting.Changes) == 0 {
			r.line("No tool waits for approval.")
			return
		}
		for _, change := range waiting.Changes {
			r.line(change.Tool, "is", change.Change+":")
			fmt.Fprintln(r.out, printable(change.Diff))
		}
		r.line("To agree, approve it with --tools-revision", waiting.Revision)
	})
}

func showConnectLink(r remote, path string) error {
	return send(r, http.MethodPost, path, struct{}{}, func(link api.ConnectLink) { r.line("Open this in your browser, within the hour:", link.URL) })
}

func connectionCommand(f *flags) *cobra.Command {
	var q query
	list := managing(f, "list", "List your connected accounts", func(r remote) error {
		return get(r, q.on(api.ConnectionsPath), func(list api.ConnectionList) {
			table(r.printer, list.Connections, `None. Connect one with "tollgate workspace server connect".`, "ID\tPERSON\tWORKSPACE\tSERVER\tSINCE",
				func(c api.Connection) []string {
					return []string{c.ID, c.Email, c.Workspace, c.Server, when(&c.CreatedAt)}
				})
			r.more(list.NextOffset)
		})
	})
	q = queryFlags(list, pagingFlags...)
	return group("connection", "Manage your own accounts at servers", list, managing(f, "delete ID", "Disconnect an account", func(r remote) error {
		return r.remove(apiclient.Path(api.ConnectionsPath, r.args[0]), "Disconnected", r.args[0])
	}))
}
