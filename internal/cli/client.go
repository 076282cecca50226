package cli

import (
	"cmp"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

func clientCommand(f *flags) *cobra.Command {
	return group("client", "Manage the clients that people have signed in with",
		listClientsCommand(f),
		managing(f, "disconnect ID", "End one client's sign-in at once", disconnectClient),
		managing(f, "sign-out [EMAIL]", "Sign a person out of every client and browser", signOut),
	)
}

var clientTable = table[api.ConnectedClient]{
	header: "ID\tPERSON\tCLIENT\tOPENS\tSINCE",
	cells: func(c api.ConnectedClient) []string {
		return []string{c.ID, c.Email, c.Name, c.Resource, when(&c.CreatedAt)}
	},
	ifEmpty: "No client is connected.",
}

func listClientsCommand(f *flags) *cobra.Command {
	q := query{}
	cmd := managing(f, "list [EMAIL]", "List connected clients", func(r remote) error {
		path := q.on(api.ConnectedClientsPath, "email", r.optionalArg(0))
		return get(r, path, func(list api.ConnectedClientList) {
			clientTable.print(r.printer, list.Clients)
			r.more(list.NextOffset)
		})
	})
	q.pagingFlags(cmd)
	return cmd
}

func disconnectClient(r remote) error {
	id := r.args[0]
	return r.remove(apiclient.Path(api.ConnectedClientsPath, id), "Disconnected", id)
}

func signOut(r remote) error {
	email := r.optionalArg(0)
	return change(r, http.MethodPost, api.SignOutPath, api.SignOut{Email: email},
		"Signed", cmp.Or(email, "you"), "out everywhere")
}

func rotateSigningKeyCommand(f *flags) *cobra.Command {
	return managing(f, "rotate-signing-key", "Replace the key that signs access tokens", func(r remote) error {
		return change(r, http.MethodPost, api.RotateSigningKeyPath, struct{}{},
			"Replaced the signing key. Nobody is signed out.")
	})
}
