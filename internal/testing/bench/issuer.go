package main

import (
	"net/http/httptest"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/demo/issuer"
)

// localIssuer is the demo's authorization server on loopback, where Tollgate can fetch its keys.
type localIssuer struct {
	issuer *issuer.Issuer
	server *httptest.Server
}

func startIssuer() (*localIssuer, error) {
	server := httptest.NewUnstartedServer(nil)
	handler, err := issuer.New(issuer.Options{URL: "http://" + server.Listener.Addr().String()})
	if err != nil {
		server.Close()
		return nil, err
	}
	server.Config.Handler = handler
	server.Start()
	return &localIssuer{issuer: handler, server: server}, nil
}

// signIn returns an access token that outlasts the run.
func (i *localIssuer) signIn(email, audience string) (string, error) {
	return i.issuer.Mint(issuer.Claims{Email: email, Audience: []string{audience}, Lifetime: 24 * time.Hour})
}
