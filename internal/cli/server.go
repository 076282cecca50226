package cli

import (
	"cmp"
	"errors"
	"net/http"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

const (
	secretsUsage = "the `keys` of the only secrets that it gets"
	orderUsage   = "its `place` in the list, 0 to 9999"
)

// onLink makes a command that calls a route of one of a workspace's servers.
func onLink(f *flags, verb, short string, run func(r remote, path string) error, segments ...string) *cobra.Command {
	return managing(f, verb+" WORKSPACE SERVER", short, func(r remote) error {
		path, err := r.linkPath(segments...)
		if err != nil {
			return err
		}
		return run(r, path)
	})
}

func serverCommand(f *flags) *cobra.Command {
	var edit api.LinkChange
	update := onLink(f, "update", "Change a server's secrets, order, rules or pinning", func(r remote, path string) error {
		return change(r, http.MethodPatch, path, edit, "Updated", r.args[1])
	})
	update.Flags().StringSliceVar(&edit.InjectSecrets, "secrets", nil, secretsUsage)
	controlFlags(update, &edit.ControlsChange)
	optionalNumber(update, &edit.DisplayOrder, "order", orderUsage)
	switchTo := func(enabled bool, done string) func(remote, string) error {
		return func(r remote, path string) error {
			return change(r, http.MethodPatch, path, api.LinkChange{Enabled: &enabled}, done, r.args[1])
		}
	}
	return group("server", "Manage a workspace's servers", addServerCommand(f), update,
		managing(f, "list WORKSPACE", "List a workspace's servers", func(r remote) error {
			return get(r, r.in(), func(w api.WorkspaceDetail) { r.links(w.Servers) })
		}),
		onLink(f, "enable", "Serve a server's tools", switchTo(true, "Enabled")),
		onLink(f, "disable", "Stop serving a server's tools", switchTo(false, "Disabled")),
		onLink(f, "remove", "Take a server out", func(r remote, path string) error { return r.remove(path, "Removed", r.args[1]) }),
		onLink(f, "changes", "Show how a pinned server's tools differ from those approved", showChanges, "changes"),
		onLink(f, "connect", "Get the link at which you connect your own account", showConnectLink, "connect"),
		approveCommand(f),
		onLink(f, "test", "Connect to a server and list its tools", testServer, "test"))
}

func addServerCommand(f *flags) *cobra.Command {
	var wanted api.NewLink
	add := managing(f, "add WORKSPACE SERVER", "Add a server from the registry", func(r remote) error {
		server, err := r.server(r.args[1])
		if err != nil {
			return err
		}
		wanted.ServerID = server.ID
		return send(r, http.MethodPost, r.in("servers"), wanted, func(l api.AddedLink) { r.line("Added", l.Slug+"; its tools start with", l.Prefix+"__") })
	})
	add.Flags().StringSliceVar(&wanted.InjectSecrets, "secrets", nil, secretsUsage)
	add.Flags().StringVar(&wanted.Prefix, "prefix", "", "what goes before its tools' names (default: its slug)")
	controlFlags(add, &wanted.ControlsChange)
	optionalNumber(add, &wanted.DisplayOrder, "order", orderUsage)
	return add
}

// approveCommand wants the revision that the list showed, so that a second change by the publisher is not approved unseen.
func approveCommand(f *flags) *cobra.Command {
	var approval api.Approval
	cmd := onLink(f, "approve", "Agree to the change that a server waits with", func(r remote, path string) error {
		if approval == (api.Approval{}) {
			return errors.New(`look at the change with "tollgate workspace server list" or "changes", and give the --revision or --tools-revision that it shows`)
		}
		return change(r, http.MethodPost, path, approval, "Approved", r.args[1])
	}, "approve")
	cmd.Flags().StringVar(&approval.Revision, "revision", "", "the revision that the list of servers showed")
	cmd.Flags().StringVar(&approval.ToolsRevision, "tools-revision", "", "the revision that the changes to its tools showed")
	return cmd
}

func testServer(r remote, path string) error {
	reply, err := apiclient.Send[api.TestResult](r.ctx, r.Client, http.MethodPost, path, struct{}{})
	err = show(r.printer, reply, err, func(result api.TestResult) {
		if result.OK {
			r.line("It answers, with these tools:", strings.Join(result.Tools, ", "))
		}
	})
	if err == nil && !reply.Body.OK {
		return errors.New(reply.Body.Error)
	}
	return err
}

func (p printer) links(links []api.Link) {
	table(p, links, `No servers. Add one with "tollgate workspace server add".`, "PREFIX\tSERVER\tAT\tSTATUS\tTOOLS\tSECRETS\tRULES", func(l api.Link) []string {
		if l.Declared {
			l.Origin = "(settings file)"
		}
		return []string{l.Prefix, l.Slug, l.Origin, l.Status, strconv.Itoa(l.ToolCount), strings.Join(l.InjectSecrets, ","), describeRules(l.Rules)}
	})
	for _, l := range links {
		if l.Problem != "" {
			p.line("!", l.Prefix+":", l.Problem)
		}
		if l.PendingTools > 0 {
			p.line("!", l.Prefix+":", strconv.Itoa(l.PendingTools), `new or changed tools wait for approval. See "tollgate workspace server changes"`)
		}
		if l.Health == "failing" {
			p.line("!", l.LastError)
		}
		if l.Status == string(workspace.LinkPending) {
			p.line("  To agree to", cmp.Or(l.Origin, "its present "+l.Type), "with auth", l.AuthType+", approve it with --revision", l.Revision)
		}
	}
}
