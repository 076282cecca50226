package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
)

// ruleFlags adds the flags for tool rules, which links, members and tokens all have.
func ruleFlags(cmd *cobra.Command, rules *api.RulesChange) {
	cmd.Flags().StringSliceVar(&rules.Allow, "allow", nil,
		"only the tools that match these `globs`, such as 'github__*'; empty allows all")
	cmd.Flags().StringSliceVar(&rules.Deny, "deny", nil, "never the tools that match these `globs`")
	optionalSwitch(cmd, &rules.ReadOnly, "read-only", "only the tools that are marked read-only")
}

// controlFlags adds a flag for each field of controls.
func controlFlags(cmd *cobra.Command, controls *api.ControlsChange) {
	ruleFlags(cmd, &controls.RulesChange)
	optionalSwitch(cmd, &controls.Pin, "pin", "withhold a tool that is new or has changed, until it is approved")
	optionalSwitch(cmd, &controls.ForwardIdentity, "forward-identity", "tell the server who is calling")
	optionalText(cmd, &controls.ClientID, "client-id", "with auth type oauth, Tollgate's client `id` there")
	cmd.Flags().StringSliceVar(&controls.Tags, "tags", nil, "of a REST API, only the operations with one of these `tags`")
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

func showChanges(r remote, link string) error {
	return get(r, link+"/changes", func(waiting api.ToolChanges) {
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
