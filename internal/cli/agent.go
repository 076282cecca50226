package cli

import (
	"net/http"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

func agentCommand(f *flags) *cobra.Command {
	return group("agent", "Get and rotate an agent's own tokens",
		managing(f, "register WORKSPACE", "Get a token that manages all of a workspace's tokens", registerAgent),
		asAgent(f, "mint WORKSPACE", "Mint a token from TOLLGATE_TOKEN", mintToken),
		asAgent(f, "tokens WORKSPACE", "List the tokens that TOLLGATE_TOKEN manages", listAgentTokens),
		asAgent(f, "retire WORKSPACE TOKEN_ID", "Revoke one token, and leave those minted from it", retireToken),
	)
}

// asAgent is managing for a command whose credential is TOLLGATE_TOKEN, if that is set.
func asAgent(f *flags, use, short string, run func(remote) error) *cobra.Command {
	cmd := managing(f, use, short, run)
	cmd.PreRun = func(*cobra.Command, []string) { f.token = env("TOLLGATE_TOKEN") }
	return cmd
}

// agentTokensPath is where the agent API has the tokens of the workspace that the first argument names.
func (r remote) agentTokensPath() string {
	return apiclient.Path(api.AgentWorkspacesPath, r.args[0], "tokens")
}

func registerAgent(r remote) error {
	return send(r, http.MethodPost, api.RegisterPath, api.Registration{WorkspaceID: r.args[0]}, r.mintedToken)
}

func mintToken(r remote) error {
	return send(r, http.MethodPost, r.agentTokensPath(), struct{}{}, r.mintedToken)
}

func (p printer) mintedToken(t api.MintedToken) {
	p.fields("Token", t.Token, "Id", t.TokenID)
	p.line()
	p.line(t.Message)
}

var agentTokenTable = table[api.AgentToken]{
	header: "ID\tSTARTS WITH\tCREATED\tLAST USED",
	cells: func(t api.AgentToken) []string {
		return []string{t.ID, t.Prefix, whenTime(&t.CreatedAt), whenTime(t.LastUsedAt)}
	},
	ifEmpty: "No tokens.",
}

func listAgentTokens(r remote) error {
	return get(r, r.agentTokensPath(), func(list api.AgentTokenList) { agentTokenTable.print(r.printer, list.Tokens) })
}

func retireToken(r remote) error {
	id := r.args[1]
	return r.remove(apiclient.Path(r.agentTokensPath(), id), "Revoked the token", id)
}
