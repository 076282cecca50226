package cli

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

const accessUsage = "who may sign in: `members`, tokens (nobody), or licensed (any license holder)"

const toolSearchUsage = "show clients search_tools and call_tool in place of all others"

func workspaceCommand(f *flags) *cobra.Command {
	var wanted api.NewWorkspace
	create := managing(f, "create NAME", "Create a workspace", func(r remote) error {
		wanted.Name = r.args[0]
		return send(r, http.MethodPost, api.WorkspacesPath, wanted, func(w api.Workspace) { r.line("Created the workspace", w.Slug, "at", w.GatewayURL) })
	})
	create.Flags().StringVar(&wanted.Description, "description", "", "what it is for")
	optionalSwitch(create, &wanted.ToolSearch, "tool-search", toolSearchUsage)
	optionalText(create, &wanted.Access, "access", accessUsage)

	var edit api.WorkspaceChange
	update := managing(f, "update WORKSPACE", "Change a workspace; its URL stays", func(r remote) error {
		return change(r, http.MethodPatch, r.in(), edit, "Updated", r.args[0])
	})
	optionalText(update, &edit.Name, "name", "its new `name`")
	optionalText(update, &edit.Description, "description", "its new `description`")
	optionalSwitch(update, &edit.ToolSearch, "tool-search", toolSearchUsage)
	optionalText(update, &edit.Access, "access", accessUsage)

	return group("workspace", "Manage workspaces and what is in them", create, update,
		managing(f, "list", "List your workspaces", listWorkspaces),
		managing(f, "show WORKSPACE", "Show a workspace and its servers", showWorkspace),
		managing(f, "delete WORKSPACE", "Delete a workspace, with its tokens and secrets", func(r remote) error { return r.remove(r.in(), "Deleted", r.args[0]) }),
		managing(f, "tools WORKSPACE [WORDS]", "List or search the workspace's tools that you may use", listTools),
		serverCommand(f), tokenCommand(f), secretCommand(f), memberCommand(f), analyticsCommand(f), callsCommand(f), callCommand(f), triggerCommand(f))
}

func listWorkspaces(r remote) error {
	return get(r, api.WorkspacesPath, func(list api.WorkspaceList) {
		table(r.printer, list.Workspaces, `No workspaces. Make one with "tollgate workspace create NAME".`, "SLUG\tNAME\tACCESS\tSERVERS\tURL",
			func(w api.Workspace) []string {
				return []string{w.Slug, w.Name, w.Access, strconv.Itoa(w.ServerCount), w.GatewayURL}
			})
	})
}

func showWorkspace(r remote) error {
	return get(r, r.in(), func(w api.WorkspaceDetail) {
		r.fields("Name", w.Name, "Description", w.Description, "Id", w.ID, "URL", w.GatewayURL, "Access", w.Access, "Your role", w.Role)
		r.line()
		r.links(w.Servers)
	})
}

func listTools(r remote) error {
	return get(r, apiclient.WithQuery(r.in("tools"), "q", strings.Join(r.args[1:], "")), func(list api.ToolList) {
		table(r.printer, list.Tools, "No tools.", "NAME\tDESCRIPTION", func(t api.Tool) []string { return []string{t.Name, shorten(t.Description)} })
		for _, problem := range list.Problems {
			r.line("!", problem)
		}
	})
}
