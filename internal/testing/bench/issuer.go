package main

import (
	"net/http/httptest"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/plainissuer"
)

// localIssuer is an outside issuer on loopback, where Tollgate can fetch its keys.
type localIssuer struct {
	issuer *plainissuer.Issuer
	server *httptest.Server
}

func startIssuer() *localIssuer {
	server := httptest.NewUnstartedServer(nil)
	issuer := plainissuer.New("http://" + server.Listener.Addr().String())
	server.Config.Handler = issuer
	server.Start()
	return &localIssuer{issuer: issuer, server: server}
}

// signIn returns an access token that outlasts the run.
func (i *localIssuer) signIn(email, audience string) string {
	return i.issuer.Mint(subjectOf(email), email, audience)
}

func subjectOf(email string) string { return "id-of-" + email }
