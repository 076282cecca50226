package cli

import (
	"net/http"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

func connectionCommand(f *flags) *cobra.Command {
	return group("connection", "Manage your own accounts at servers",
		listConnectionsCommand(f),
		managing(f, "delete ID", "Disconnect an account", disconnect),
	)
}

var connectionTable = table[api.Connection]{
	header: "ID\tPERSON\tWORKSPACE\tSERVER\tSINCE",
	cells: func(c api.Connection) []string {
		return []string{c.ID, c.Email, c.Workspace, c.Server, when(&c.CreatedAt)}
	},
	ifEmpty: `None. Connect one with "tollgate workspace server connect".`,
}

func listConnectionsCommand(f *flags) *cobra.Command {
	q := query{}
	cmd := managing(f, "list", "List your connected accounts", func(r remote) error {
		return get(r, q.on(api.ConnectionsPath), func(list api.ConnectionList) {
			connectionTable.print(r.printer, list.Connections)
			r.more(list.NextOffset)
		})
	})
	q.pagingFlags(cmd)
	return cmd
}

func showConnectURL(r remote, link string) error {
	return send(r, http.MethodPost, link+"/connect", struct{}{}, func(answer api.ConnectLink) {
		r.line("Open this in your browser, within the hour:", answer.URL)
	})
}

func disconnect(r remote) error {
	id := r.args[0]
	return r.remove(apiclient.Path(api.ConnectionsPath, id), "Disconnected", id)
}
