package install

import (
	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/plainissuer"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
)

const issuerHost = "issuer.test"

var issuer = plainissuer.New("http://" + issuerHost)

// WithIssuer is an Option that sets up an outside issuer, whose tokens come from JWT.
func WithIssuer(settings *config.Config, network *pipenet.Network) {
	settings.OAuth.Issuer = network.Serve(issuerHost, issuer)
}

// JWT returns the access token of a sign-in, for the resource at a path.
func JWT(subject, email, path string) string { return issuer.Mint(subject, email, URL+path) }

// WithBuiltinIssuer is an Option with which people sign in by mail, or with their keys.
func WithBuiltinIssuer(settings *config.Config, _ *pipenet.Network) {
	settings.OAuth.Issuer = config.BuiltinIssuer
	settings.SignIn.Email = true
}

// Browser returns a new one.
func (i *Install) Browser() *signin.Browser { return signin.NewBrowser(i.t, i.Network) }

// OAuthClient returns one that has just registered at the built-in issuer.
func (i *Install) OAuthClient() *signin.Client {
	return signin.NewClient(i.t, i.Network, URL).Registered("Editor")
}

// SignIn begins a client's flow in a new browser, and proves an address by mail. pairs are as in AuthorizeURL.
func (i *Install) SignIn(client *signin.Client, email string, pairs ...string) *signin.Browser {
	i.t.Helper()
	browser := i.Browser().Open(client.AuthorizeURL(pairs...)).AskForCode(email)
	return browser.Enter(i.Inbox.Code(email))
}
