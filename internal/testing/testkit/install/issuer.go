package install

import (
	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/plainissuer"
)

const issuerHost = "issuer.test"

var issuer = plainissuer.New("http://" + issuerHost)

// WithIssuer is an Option that sets up an outside issuer, whose tokens come from JWT.
func WithIssuer(settings *config.Config, network *pipenet.Network) {
	settings.OAuth.Issuer = network.Serve(issuerHost, issuer)
}

// JWT returns the access token of a sign-in, for the resource at a path.
func JWT(subject, email, path string) string { return issuer.Mint(subject, email, URL+path) }
