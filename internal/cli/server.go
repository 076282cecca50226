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

// onLink makes a command that acts on one of a workspace's servers. run gets the API's path of its link.
func onLink(f *flags, verb, short string, run func(r remote, link string) error) *cobra.Command {
	return managing(f, verb+" WORKSPACE SERVER", short, func(r remote) error {
		link, err := r.linkPath()
		if err != nil {
			return err
		}
		return run(r, link)
	})
}

func serverCommand(f *flags) *cobra.Command {
	return group("server", "Manage a workspace's servers",
		addServerCommand(f),
		updateLinkCommand(f),
		managing(f, "list WORKSPACE", "List a workspace's servers", listLinks),
		onLink(f, "enable", "Serve a server's tools", enableLink),
		onLink(f, "disable", "Stop serving a server's tools", disableLink),
		onLink(f, "remove", "Take a server out", removeLink),
		onLink(f, "changes", "Show how a pinned server's tools differ from those approved", showChanges),
		onLink(f, "connect", "Get the URL at which you connect your own account", showConnectURL),
		approveCommand(f),
		onLink(f, "test", "Connect to a server and list its tools", testServer),
	)
}

func addServerCommand(f *flags) *cobra.Command {
	var wanted api.NewLink
	cmd := managing(f, "add WORKSPACE SERVER", "Add a server from the registry", func(r remote) error {
		server, err := r.findServer(r.args[1])
		if err != nil {
			return err
		}
		wanted.ServerID = server.ID
		return send(r, http.MethodPost, r.workspacePath("servers"), wanted, func(added api.AddedLink) {
			r.line("Added", added.Slug+"; its tools start with", added.Prefix+"__")
		})
	})
	cmd.Flags().StringSliceVar(&wanted.InjectSecrets, "secrets", nil, secretsUsage)
	cmd.Flags().StringVar(&wanted.Prefix, "prefix", "", "what goes before its tools' names (default: its slug)")
	controlFlags(cmd, &wanted.ControlsChange)
	optionalNumber(cmd, &wanted.DisplayOrder, "order", orderUsage)
	return cmd
}

func updateLinkCommand(f *flags) *cobra.Command {
	var edit api.LinkChange
	cmd := onLink(f, "update", "Change a server's secrets, order, rules or pinning", func(r remote, link string) error {
		return change(r, http.MethodPatch, link, edit, "Updated", r.args[1])
	})
	cmd.Flags().StringSliceVar(&edit.InjectSecrets, "secrets", nil, secretsUsage)
	controlFlags(cmd, &edit.ControlsChange)
	optionalNumber(cmd, &edit.DisplayOrder, "order", orderUsage)
	return cmd
}

func enableLink(r remote, link string) error {
	return change(r, http.MethodPatch, link, api.LinkChange{Enabled: new(true)}, "Enabled", r.args[1])
}

func disableLink(r remote, link string) error {
	return change(r, http.MethodPatch, link, api.LinkChange{Enabled: new(false)}, "Disabled", r.args[1])
}

func removeLink(r remote, link string) error { return r.remove(link, "Removed", r.args[1]) }

// approveCommand wants the fingerprint that was shown with the change, so that a second change by the publisher is
// not approved unseen.
func approveCommand(f *flags) *cobra.Command {
	var approval api.Approval
	cmd := onLink(f, "approve", "Agree to the change that a server waits with", func(r remote, link string) error {
		if approval == (api.Approval{}) {
			return errors.New(`look at the change with "tollgate workspace server list" or "changes", ` +
				"and give the --revision or --tools-revision that it shows")
		}
		return change(r, http.MethodPost, link+"/approve", approval, "Approved", r.args[1])
	})
	cmd.Flags().StringVar(&approval.Revision, "revision", "", "the server's setup, as the list of servers showed it")
	cmd.Flags().StringVar(&approval.ToolsRevision, "tools-revision", "",
		"the fingerprint that the changes to its tools showed")
	return cmd
}

// testServer fails if the server does, although the API answers that with 200.
func testServer(r remote, link string) error {
	reply, err := apiclient.Send[api.TestResult](r.ctx, r.Client, http.MethodPost, link+"/test", struct{}{})
	if err != nil {
		return err
	}
	err = show(r.printer, reply, func(result api.TestResult) {
		if result.OK {
			r.line("It answers, with these tools:", strings.Join(result.Tools, ", "))
		}
	})
	if err == nil && !reply.Body.OK {
		return errors.New(reply.Body.Error)
	}
	return err
}

func listLinks(r remote) error {
	return get(r, r.workspacePath(), func(w api.WorkspaceDetail) { r.links(w.Servers) })
}

var linkTable = table[api.Link]{
	header: "PREFIX\tSERVER\tAT\tSTATUS\tTOOLS\tSECRETS\tRULES",
	cells: func(l api.Link) []string {
		origin := l.Origin
		if l.Declared {
			origin = "(settings file)"
		}
		keys := strings.Join(l.InjectSecrets, ",")
		return []string{l.Prefix, l.Slug, origin, l.Status, strconv.Itoa(l.ToolCount), keys, describeRules(l.Rules)}
	},
	ifEmpty: `No servers. Add one with "tollgate workspace server add".`,
}

// links prints the table, and under it whatever needs a manager.
func (p printer) links(links []api.Link) {
	linkTable.print(p, links)
	for _, l := range links {
		if l.Problem != "" {
			p.line("!", l.Prefix+":", l.Problem)
		}
		if l.PendingTools > 0 {
			p.line("!", l.Prefix+":", strconv.Itoa(l.PendingTools),
				`new or changed tools wait for approval. See "tollgate workspace server changes"`)
		}
		if l.Health == "failing" {
			p.line("!", l.LastError)
		}
		if l.Status == string(workspace.LinkPending) {
			what := cmp.Or(l.Origin, "its present "+l.Type)
			how := describeAuth(l.AuthType, l.AuthHeader)
			p.line("  To agree to", what, "with auth", how+", approve it with --revision", l.Revision)
		}
	}
}
