package cli

import (
	"bufio"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
)

func personalDataCommand(f *flags) *cobra.Command {
	const short = "Print all that is stored about you as JSON, or for administrators about anyone"
	q := query{}
	cmd := managing(f, "data [EMAIL]", short, func(r remote) error {
		r.asJSON = true
		return get(r, q.on(api.ExportPath, "email", r.optionalArg(0)), func(api.Export) {})
	})
	cmd.Flags().Func("calls-before", "the `calls_before` of an earlier answer, to get the older calls", func(text string) error {
		q["calls_before"] = &text
		return nil
	})
	return cmd
}

func eraseCommand(f *flags) *cobra.Command {
	var isSure bool
	cmd := managing(f, "erase EMAIL", "Erase all that is stored about a person, for good", func(r remote) error {
		email := r.args[0]
		if !isSure {
			if err := confirmErasure(r.cmd, email); err != nil {
				return err
			}
		}
		return change(r, http.MethodPost, api.ErasePath, api.Erasure{Email: email}, "Erased", email)
	})
	cmd.Flags().BoolVar(&isSure, "yes", false, "do not ask first")
	return cmd
}

func confirmErasure(cmd *cobra.Command, email string) error {
	fmt.Fprintf(cmd.ErrOrStderr(), "This erases the account, license, purchases, tokens and workspaces of %s, "+
		"and cannot be undone.\nType the address again to go on: ", plain(email))
	typed, _ := bufio.NewReader(cmd.InOrStdin()).ReadString('\n') // With no input, nothing was typed.
	if !strings.EqualFold(strings.TrimSpace(typed), email) {
		return errors.New("nobody was erased, since the address was not typed again. In a script, give --yes")
	}
	return nil
}
