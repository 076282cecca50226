package cli

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/tollgate-mcp/tollgate/internal/base/textfile"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

func secretCommand(f *flags) *cobra.Command {
	var personal bool
	whose := func(path string) string { return apiclient.WithQuery(path, "personal", strconv.FormatBool(personal)) }
	set := managing(f, "set WORKSPACE KEY", "Set a secret, from stdin or a prompt", func(r remote) error {
		value, err := readSecret(r.cmd, "Value of "+r.args[1])
		if err != nil {
			return err
		}
		return send(r, http.MethodPost, r.in("secrets"), api.NewSecret{Key: r.args[1], Value: value, Personal: personal}, func(s api.SavedSecret) { r.line("Saved", s.Key) })
	})
	list := managing(f, "list WORKSPACE", "List the secrets' keys", func(r remote) error {
		return get(r, whose(r.in("secrets")), func(list api.SecretList) {
			table(r.printer, list.Secrets, `No secrets. Set one with "tollgate workspace secret set".`, "KEY\tUPDATED\tONLY FOR",
				func(s api.Secret) []string { return []string{s.Key, when(&s.UpdatedAt), strings.Join(s.Servers, ",")} })
		})
	})
	cmd := group("secret", "Manage the secrets that a workspace gives its servers", set, list,
		managing(f, "delete WORKSPACE KEY", "Delete a secret", func(r remote) error { return r.remove(whose(r.in("secrets", r.args[1])), "Deleted", r.args[1]) }))
	cmd.PersistentFlags().BoolVar(&personal, "personal", false, "your own, which stand in for the workspace's in your calls")
	return cmd
}

// readSecret takes a value from stdin, never from the command line, which other users and the shell's history can see.
func readSecret(cmd *cobra.Command, prompt string) (string, error) {
	if stdin := int(os.Stdin.Fd()); term.IsTerminal(stdin) {
		fmt.Fprint(cmd.ErrOrStderr(), prompt+": ")
		defer fmt.Fprintln(cmd.ErrOrStderr())
		typed, err := term.ReadPassword(stdin)
		return string(typed), err
	}
	piped, err := io.ReadAll(cmd.InOrStdin())
	if err != nil {
		return "", err
	}
	text, err := textfile.Decode(piped)
	return strings.TrimRight(text, "\n"), err
}
