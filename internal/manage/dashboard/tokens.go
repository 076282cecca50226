package dashboard

import "github.com/tollgate-mcp/tollgate/internal/manage/api"

type tokensPage struct {
	inWorkspace
	Tokens listing[api.Token]
	// Issued has just been made, and holds its secret.
	Issued *issuedToken
}

func (s *site) mountTokens() {
	page[tokensPage]{
		path:     workspacePath + "/tokens",
		template: "tokens",
		load:     loadTokens,
		actions: actions[tokensPage]{
			"issue":  issueToken,
			"revoke": revokeToken,
		},
	}.mount(s)
}

func loadTokens(v *visit, p *tokensPage) {
	p.open(v)
	tokens := get[api.TokenList](v, v.paged(v.workspaceAPI("tokens"), "order", "newest")).Tokens
	p.Tokens = pageFrom(v, tokens)
}

func issueToken(v *visit, p *tokensPage) {
	wanted := api.NewToken{Name: v.text("name"), ManageTokens: *v.checked("manage_tokens"), RulesChange: v.rules()}
	if seconds := v.number("expires_in"); seconds != nil {
		wanted.ExpiresIn = *seconds
	}
	issued := post[api.IssuedToken](v, v.workspaceAPI("tokens"), wanted)
	p.Issued = showIssued(issued)
}

func revokeToken(v *visit, _ *tokensPage) {
	remove(v, v.workspaceAPI("tokens", v.subject()))
	v.done("The token is revoked.")
}
