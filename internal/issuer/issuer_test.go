package issuer_test

import (
	"encoding/base64"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const ana = "ana@example.com"

// scene is an installation in which Ana has a license, and a client.
type scene struct {
	*install.Install
	t      *testing.T
	ana    install.Person
	client *signin.Client
}

// play runs a test in a bubble, so that it can sleep at no cost.
func play(t *testing.T, test func(*testing.T, *scene), options ...install.Option) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		tollgate := install.Start(t, append([]install.Option{install.WithBuiltinIssuer}, options...)...)
		test(t, &scene{Install: tollgate, t: t, ana: tollgate.Person("ana"), client: tollgate.OAuthClient()})
	})
}

// connect signs Ana in to the client in a new browser.
func (s *scene) connect(pairs ...string) signin.Reply {
	s.t.Helper()
	return s.client.Connect(s.SignIn(s.client, ana, pairs...))
}

func (s *scene) status(tokens signin.Reply) int {
	return s.Client(tokens.AccessToken).Request(wire.MethodPing, `{}`).Status
}

func (s *scene) works(when string, tokens signin.Reply) {
	s.t.Helper()
	if status := s.status(tokens); status != http.StatusOK {
		s.t.Fatalf("%s: got %d with %+v, want the token to work", when, status, tokens)
	}
}

func (s *scene) hasEnded(when string, tokens signin.Reply) {
	s.t.Helper()
	status := s.status(tokens)
	refreshed := s.client.Refresh(tokens.RefreshToken)
	if status != http.StatusUnauthorized || refreshed.Error != "invalid_grant" {
		s.t.Fatalf("%s: got %d and %+v, want 401 and invalid_grant", when, status, refreshed)
	}
}

func (s *scene) refused(when string, reply signin.Reply, code string) {
	s.t.Helper()
	if reply.Error != code || reply.AccessToken != "" {
		s.t.Errorf("%s: got %+v, want %s", when, reply, code)
	}
}

func (s *scene) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *scene) callerOf(tokens signin.Reply) auth.Caller {
	s.t.Helper()
	res, _ := auth.ResourceAt("/mcp")
	pass, err := s.Gate.Admit(s.t.Context(), tokens.AccessToken, res)
	s.check(err)
	return pass.Caller
}

func claimsOf(tokens signin.Reply) wire.Raw {
	payload, _ := base64.RawURLEncoding.DecodeString(strings.Split(tokens.AccessToken, ".")[1])
	return payload
}
