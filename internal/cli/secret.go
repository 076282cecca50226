package cli

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

func secretCommand(f *flags) *cobra.Command {
	var s secrets
	cmd := group("secret", "Manage the secrets that a workspace gives its servers",
		managing(f, "set WORKSPACE KEY", "Set a secret, from stdin or a prompt", s.set),
		managing(f, "list WORKSPACE", "List the secrets' keys", s.list),
		managing(f, "delete WORKSPACE KEY", "Delete a secret", s.delete),
	)
	cmd.PersistentFlags().BoolVar(&s.personal, "personal", false,
		"your own, which stand in for the workspace's in your calls")
	return cmd
}

// secrets are a workspace's own, or with --personal the caller's in it.
type secrets struct{ personal bool }

func (s *secrets) whose(path string) string {
	return apiclient.WithQuery(path, "personal", strconv.FormatBool(s.personal))
}

func (s *secrets) set(r remote) error {
	key := r.args[1]
	value, err := readSecret(r.cmd, "Value of "+key)
	if err != nil {
		return err
	}
	wanted := api.NewSecret{Key: key, Value: value, Personal: s.personal}
	return send(r, http.MethodPost, r.workspacePath("secrets"), wanted, func(saved api.SavedSecret) {
		r.line("Saved", saved.Key)
	})
}

var secretTable = table[api.Secret]{
	header:  "KEY\tUPDATED\tONLY FOR",
	cells:   func(s api.Secret) []string { return []string{s.Key, when(&s.UpdatedAt), strings.Join(s.Servers, ",")} },
	ifEmpty: `No secrets. Set one with "tollgate workspace secret set".`,
}

func (s *secrets) list(r remote) error {
	return get(r, s.whose(r.workspacePath("secrets")), func(list api.SecretList) {
		secretTable.print(r.printer, list.Secrets)
	})
}

func (s *secrets) delete(r remote) error {
	key := r.args[1]
	return r.remove(s.whose(r.workspacePath("secrets", key)), "Deleted", key)
}
