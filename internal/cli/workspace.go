package cli

import (
	"net/http"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/api"
	"github.com/tollgate-mcp/tollgate/internal/apiclient"
)

func workspaceCommand(f *flags) *cobra.Command {
	var wanted api.NewWorkspace
	create := managing(f, "create NAME", "Create a workspace", 1, func(r remote) error {
		wanted.Name = r.args[0]
		reply, err := apiclient.Send[api.Workspace](r.ctx, r.Client, http.MethodPost, api.WorkspacesPath, wanted)
		return show(r.printer, reply, err, func(w api.Workspace) { r.line("Created the workspace", w.Slug, "at", w.GatewayURL) })
	})
	create.Flags().StringVar(&wanted.Description, "description", "", "what it is for")
	list := managing(f, "list", "List your workspaces", 0, func(r remote) error {
		reply, err := apiclient.Get[api.WorkspaceList](r.ctx, r.Client, api.WorkspacesPath)
		return show(r.printer, reply, err, func(list api.WorkspaceList) {
			table(r.printer, list.Workspaces, `No workspaces. Make one with "tollgate workspace create NAME".`, "SLUG\tNAME\tACCESS\tSERVERS\tURL",
				func(w api.Workspace) []string {
					return []string{w.Slug, w.Name, w.Access, strconv.Itoa(w.ServerCount), w.GatewayURL}
				})
		})
	})
	return group("workspace", "Manage workspaces", create, list, tokenCommand(f))
}
