package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/api"
	"github.com/tollgate-mcp/tollgate/internal/apiclient"
)

func tokenCommand(f *flags) *cobra.Command {
	var wanted api.NewToken
	create := managing(f, "create WORKSPACE --name NAME", "Issue a token, which is shown once", 1, func(r remote) error {
		reply, err := apiclient.Send[api.IssuedToken](r.ctx, r.Client, http.MethodPost, apiclient.Path(api.WorkspacesPath, r.args[0], "tokens"), wanted)
		return show(r.printer, reply, err, r.issuedToken)
	})
	create.Flags().StringVar(&wanted.Name, "name", "", "who or what uses it")
	create.Flags().Var((*seconds)(&wanted.ExpiresIn), "expires-in", "its lifetime, such as 86400, 12h or 30d (default: no end)")
	_ = create.MarkFlagRequired("name") // The flag exists.
	list := managing(f, "list WORKSPACE", "List a workspace's tokens", 1, func(r remote) error {
		reply, err := apiclient.Get[api.TokenList](r.ctx, r.Client, apiclient.Path(api.WorkspacesPath, r.args[0], "tokens"))
		return show(r.printer, reply, err, func(list api.TokenList) {
			table(r.printer, list.Tokens, `No tokens. Make one with "tollgate workspace token create".`, "ID\tNAME\tSTATUS\tCREATED\tEXPIRES\tLAST USED",
				func(t api.Token) []string {
					return []string{t.ID, t.Name, tokenStatus(t), when(&t.CreatedAt), when(t.ExpiresAt), when(t.LastUsedAt)}
				})
		})
	})
	revoke := managing(f, "revoke WORKSPACE TOKEN_ID", "End a token at once", 2, func(r remote) error {
		reply, err := apiclient.Delete(r.ctx, r.Client, apiclient.Path(api.WorkspacesPath, r.args[0], "tokens", r.args[1]))
		return show(r.printer, reply, err, func(api.Success) { r.line("Revoked the token", r.args[1]) })
	})
	return group("token", "Manage a workspace's mwt_ tokens", create, list, revoke)
}

func (p printer) issuedToken(t api.IssuedToken) {
	settings, _ := json.MarshalIndent(t.MCPJSON, "", "  ") // It holds only strings.
	fmt.Fprintf(p.out, "Token    %s\nId       %s\nExpires  %s\n\n%s\nFor an MCP client's settings:\n\n%s\n", t.Token, t.ID, when(t.ExpiresAt), t.Warning, settings)
}

func tokenStatus(t api.Token) string {
	switch {
	case t.Active:
		return "active"
	case t.RevokedAt != nil:
		return "revoked"
	}
	return "expired"
}

// seconds is a flag that takes a number of seconds, or a duration with its unit.
type seconds int64

func (s *seconds) Set(text string) error {
	n, err := strconv.ParseInt(text, 10, 64)
	if duration, durationErr := config.ParseDuration(text); err != nil && durationErr == nil {
		n, err = int64(duration/time.Second), nil
	}
	if err != nil || n < 1 {
		return errors.New("give seconds (86400) or a time with its unit (90m, 12h, 30d), of one second at least")
	}
	*s = seconds(n)
	return nil
}

func (s *seconds) String() string { return strconv.FormatInt(int64(*s), 10) }

func (s *seconds) Type() string { return "time" }
