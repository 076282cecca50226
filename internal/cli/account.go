package cli

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

func whoami(r remote) error {
	return send(r, http.MethodPost, api.ValidatePath, struct{}{}, func(me api.Identity) {
		who := me.Email
		if me.Admin {
			who = strings.TrimSpace(who + " (admin)")
		}
		r.line("You are", who, "at", r.URL+", and publish as @"+me.Name)
	})
}

func keyCommand(f *flags) *cobra.Command {
	return group("key", "Manage API keys (ak_), which open the management API",
		createKeyCommand(f),
		managing(f, "list", "List your API keys", listKeys),
		managing(f, "delete KEY", "End an API key at once", deleteKey),
	)
}

func createKeyCommand(f *flags) *cobra.Command {
	var wanted api.NewKey
	cmd := managing(f, "create", "Issue an API key, which is shown once", func(r remote) error {
		return send(r, http.MethodPost, api.KeysPath, wanted, r.issuedKey)
	})
	cmd.Flags().StringVar(&wanted.Name, "name", "", "what it is for")
	cmd.Flags().StringVar(&wanted.Email, "email", "", "the person whom it acts for, if you are an administrator")
	return cmd
}

func (p printer) issuedKey(k api.IssuedKey) {
	p.fields(
		"Key", k.Secret,
		"Id", k.ID,
		"For", cmp.Or(k.Email, "the administrator"),
	)
	p.line()
	p.line(k.Warning)
}

var keyTable = table[api.Key]{
	header:  "ID\tNAME\tPERSON\tSTARTS WITH\tCREATED",
	cells:   func(k api.Key) []string { return []string{k.ID, k.Name, k.Email, k.Prefix, when(&k.CreatedAt)} },
	ifEmpty: `No keys. Make one with "tollgate key create".`,
}

func listKeys(r remote) error {
	return get(r, api.KeysPath, func(list api.KeyList) { keyTable.print(r.printer, list.Keys) })
}

func deleteKey(r remote) error {
	keys, err := apiclient.Get[api.KeyList](r.ctx, r.Client, api.KeysPath)
	if err != nil {
		return err
	}
	id, err := pick(keys.Body.Keys, "key", r.args[0], func(k api.Key) (id, name string) { return k.ID, k.Name })
	if err != nil {
		return err
	}
	return r.remove(apiclient.Path(api.KeysPath, id), "Deleted the key", r.args[0])
}
