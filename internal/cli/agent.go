package cli

import (
	"net/http"
	"time"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

func agentCommand(f *flags) *cobra.Command {
	asAgent := func(use, short string, run func(remote) error) *cobra.Command {
		cmd := managing(f, use, short, run)
		cmd.PreRun = func(*cobra.Command, []string) { f.token = env("TOLLGATE_TOKEN") }
		return cmd
	}
	tokens := func(r remote, segments ...string) string {
		return apiclient.Path(api.AgentWorkspacesPath, append([]string{r.args[0], "tokens"}, segments...)...)
	}
	return group("agent", "Get and rotate an agent's own tokens",
		managing(f, "register WORKSPACE", "Get a token that manages all of a workspace's tokens", func(r remote) error {
			return send(r, http.MethodPost, api.RegisterPath, api.Registration{WorkspaceID: r.args[0]}, r.mintedToken)
		}),
		asAgent("mint WORKSPACE", "Mint a token from TOLLGATE_TOKEN", func(r remote) error {
			return send(r, http.MethodPost, tokens(r), struct{}{}, r.mintedToken)
		}),
		asAgent("tokens WORKSPACE", "List the tokens that TOLLGATE_TOKEN manages", func(r remote) error {
			return get(r, tokens(r), func(list api.AgentTokenList) {
				table(r.printer, list.Tokens, "No tokens.", "ID\tSTARTS WITH\tCREATED\tLAST USED", func(t api.AgentToken) []string {
					return []string{t.ID, t.Prefix, whenTime(&t.CreatedAt), whenTime(t.LastUsedAt)}
				})
			})
		}),
		asAgent("retire WORKSPACE TOKEN_ID", "Revoke one token, and leave those minted from it", func(r remote) error {
			return r.remove(tokens(r, r.args[1]), "Revoked the token", r.args[1])
		}))
}

func (p printer) mintedToken(t api.MintedToken) {
	p.fields("Token", t.Token, "Id", t.TokenID)
	p.line()
	p.line(t.Message)
}

func whenTime(t *time.Time) string {
	if t == nil {
		return when(nil)
	}
	return when(new(t.Unix()))
}
