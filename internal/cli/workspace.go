package cli

import (
	"net/http"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

const accessUsage = "who may sign in: `members`, tokens (nobody), or licensed (any license holder)"

const toolSearchUsage = "show clients search_tools and call_tool in place of all others"

func workspaceCommand(f *flags) *cobra.Command {
	return group("workspace", "Manage workspaces and what is in them",
		createWorkspaceCommand(f),
		updateWorkspaceCommand(f),
		managing(f, "list", "List your workspaces", listWorkspaces),
		managing(f, "show WORKSPACE", "Show a workspace and its servers", showWorkspace),
		managing(f, "delete WORKSPACE", "Delete a workspace, with its tokens and secrets", deleteWorkspace),
		managing(f, "tools WORKSPACE [WORDS]", "List or search the workspace's tools that you may use", listTools),
		serverCommand(f),
		tokenCommand(f),
		secretCommand(f),
		memberCommand(f),
		analyticsCommand(f),
		callsCommand(f),
		callCommand(f),
		triggerCommand(f),
	)
}

func createWorkspaceCommand(f *flags) *cobra.Command {
	var wanted api.NewWorkspace
	cmd := managing(f, "create NAME", "Create a workspace", func(r remote) error {
		wanted.Name = r.args[0]
		return send(r, http.MethodPost, api.WorkspacesPath, wanted, func(w api.Workspace) {
			r.line("Created the workspace", w.Slug, "at", w.GatewayURL)
		})
	})
	cmd.Flags().StringVar(&wanted.Description, "description", "", "what it is for")
	optionalSwitch(cmd, &wanted.ToolSearch, "tool-search", toolSearchUsage)
	optionalText(cmd, &wanted.Access, "access", accessUsage)
	return cmd
}

func updateWorkspaceCommand(f *flags) *cobra.Command {
	var edit api.WorkspaceChange
	cmd := managing(f, "update WORKSPACE", "Change a workspace; its URL stays", func(r remote) error {
		return change(r, http.MethodPatch, r.workspacePath(), edit, "Updated", r.args[0])
	})
	optionalText(cmd, &edit.Name, "name", "its new `name`")
	optionalText(cmd, &edit.Description, "description", "its new `description`")
	optionalSwitch(cmd, &edit.ToolSearch, "tool-search", toolSearchUsage)
	optionalText(cmd, &edit.Access, "access", accessUsage)
	return cmd
}

var workspaceTable = table[api.Workspace]{
	header: "SLUG\tNAME\tACCESS\tSERVERS\tURL",
	cells: func(w api.Workspace) []string {
		return []string{w.Slug, w.Name, w.Access, strconv.Itoa(w.ServerCount), w.GatewayURL}
	},
	ifEmpty: `No workspaces. Make one with "tollgate workspace create NAME".`,
}

func listWorkspaces(r remote) error {
	return get(r, api.WorkspacesPath, func(list api.WorkspaceList) { workspaceTable.print(r.printer, list.Workspaces) })
}

func showWorkspace(r remote) error {
	return get(r, r.workspacePath(), func(w api.WorkspaceDetail) {
		r.fields(
			"Name", w.Name,
			"Description", w.Description,
			"Id", w.ID,
			"URL", w.GatewayURL,
			"Access", w.Access,
			"Your role", w.Role,
		)
		r.line()
		r.links(w.Servers)
	})
}

func deleteWorkspace(r remote) error { return r.remove(r.workspacePath(), "Deleted", r.args[0]) }

var toolTable = table[api.Tool]{
	header:  "NAME\tDESCRIPTION",
	cells:   func(t api.Tool) []string { return []string{t.Name, shorten(t.Description)} },
	ifEmpty: "No tools.",
}

func listTools(r remote) error {
	path := apiclient.WithQuery(r.workspacePath("tools"), "q", r.optionalArg(1))
	return get(r, path, func(list api.ToolList) {
		toolTable.print(r.printer, list.Tools)
		r.warn(list.Problems)
	})
}
