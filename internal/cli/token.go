package cli

import (
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
)

func tokenCommand(f *flags) *cobra.Command {
	return group("token", "Manage a workspace's tokens (mwt_)",
		createTokenCommand(f),
		managing(f, "list WORKSPACE", "List a workspace's tokens", listTokens),
		managing(f, "revoke WORKSPACE TOKEN", "End a token at once, and all minted from it", revokeToken),
	)
}

func createTokenCommand(f *flags) *cobra.Command {
	var wanted api.NewToken
	cmd := managing(f, "create WORKSPACE --name NAME", "Issue a token, which is shown once", func(r remote) error {
		return send(r, http.MethodPost, r.workspacePath("tokens"), wanted, r.issuedToken)
	})
	cmd.Flags().StringVar(&wanted.Name, "name", "", "who or what uses it")
	cmd.Flags().BoolVar(&wanted.ManageTokens, "manage-tokens", false, "let it manage all of the workspace's tokens")
	ruleFlags(cmd, &wanted.RulesChange)
	lifetimeFlag(cmd, &wanted.ExpiresIn, "expires-in", "its `lifetime`, such as 86400, 12h or 30d (default: no end)")
	_ = cmd.MarkFlagRequired("name") // The flag exists.
	return cmd
}

func (p printer) issuedToken(t api.IssuedToken) {
	settings, _ := json.MarshalIndent(t.MCPJSON, "", "  ") // It holds only strings.
	p.fields(
		"Token", t.Token,
		"Id", t.ID,
		"Expires", when(t.ExpiresAt),
	)
	fmt.Fprintf(p.out, "\n%s\nFor an MCP client's settings:\n\n%s\n", t.Warning, settings)
	p.warn(t.Unmatched)
}

var tokenTable = table[api.Token]{
	header: "ID\tNAME\tPERSON\tSTATUS\tCREATED\tEXPIRES\tLAST USED\tRULES",
	cells: func(t api.Token) []string {
		return []string{
			t.ID,
			t.Name,
			t.Email,
			tokenStatus(t),
			when(&t.CreatedAt),
			when(t.ExpiresAt),
			when(t.LastUsedAt),
			describeRules(t.Rules),
		}
	},
	ifEmpty: `No tokens. Make one with "tollgate workspace token create".`,
}

func listTokens(r remote) error {
	return get(r, r.workspacePath("tokens"), func(list api.TokenList) { tokenTable.print(r.printer, list.Tokens) })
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

func revokeToken(r remote) error {
	id, err := r.tokenID(r.args[1])
	if err != nil {
		return err
	}
	return r.remove(r.workspacePath("tokens", id), "Revoked the token", r.args[1])
}
