package cli

import (
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
)

func tokenCommand(f *flags) *cobra.Command {
	var wanted api.NewToken
	create := managing(f, "create WORKSPACE --name NAME", "Issue a token, which is shown once", func(r remote) error {
		return send(r, http.MethodPost, r.in("tokens"), wanted, r.issuedToken)
	})
	create.Flags().StringVar(&wanted.Name, "name", "", "who or what uses it")
	create.Flags().BoolVar(&wanted.ManageTokens, "manage-tokens", false, "let it manage all of the workspace's tokens")
	ruleFlags(create, &wanted.RulesChange)
	lifetimeFlag(create, &wanted.ExpiresIn, "expires-in", "its `lifetime`, such as 86400, 12h or 30d (default: no end)")
	_ = create.MarkFlagRequired("name") // The flag exists.
	list := managing(f, "list WORKSPACE", "List a workspace's tokens", func(r remote) error {
		return get(r, r.in("tokens"), func(list api.TokenList) {
			table(r.printer, list.Tokens, `No tokens. Make one with "tollgate workspace token create".`, "ID\tNAME\tHOLDER\tSTATUS\tCREATED\tEXPIRES\tLAST USED\tRULES",
				func(t api.Token) []string {
					return []string{t.ID, t.Name, t.Email, tokenStatus(t), when(&t.CreatedAt), when(t.ExpiresAt), when(t.LastUsedAt), describeRules(t.Rules)}
				})
		})
	})
	revoke := managing(f, "revoke WORKSPACE TOKEN", "End a token at once, and all minted from it", func(r remote) error {
		id, err := r.tokenID(r.args[1])
		if err != nil {
			return err
		}
		return r.remove(r.in("tokens", id), "Revoked the token", r.args[1])
	})
	return group("token", "Manage a workspace's mwt_ tokens", create, list, revoke)
}

func (p printer) issuedToken(t api.IssuedToken) {
	settings, _ := json.MarshalIndent(t.MCPJSON, "", "  ") // It holds only strings.
	p.fields("Token", t.Token, "Id", t.ID, "Expires", when(t.ExpiresAt))
	fmt.Fprintf(p.out, "\n%s\nFor an MCP client's settings:\n\n%s\n", t.Warning, settings)
	p.warn(t.Unmatched)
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
