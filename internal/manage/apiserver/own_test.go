package apiserver_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

func TestLapsedPersonSeesAndEndsTheirCredentialsButIssuesNone(t *testing.T) {
	withServer(t, func(s server) {
		ana := s.Person("ana")
		bo := s.Person("bo")
		token := s.Token(ana.Caller, s.Workspace(ana.Caller, "Team"))
		others := s.Join(bo, "team", store.RoleMember)
		s.ChangeLicense(ana, licenseserver.Edit{ExpiresAt: new(time.Now().Add(-time.Hour))})

		s.call(ana.APIKey, "GET "+api.OwnUsagePath, "").want(http.StatusOK, `"lapsed":"expired"`, `"by_day":[]`)
		s.call(ana.APIKey, "POST "+api.KeysPath, "").want(http.StatusForbidden)
		s.call(ana.APIKey, "POST "+team+"/tokens", `{"name":"New"}`).want(http.StatusForbidden)
		s.call(ana.APIKey, "GET "+api.OwnTokensPath+"?email=bo@example.com", "").want(http.StatusForbidden)
		listed := decode[api.TokenList](s.call(ana.APIKey, "GET "+api.OwnTokensPath, "")).Tokens
		if len(listed) != 1 || listed[0].ID != token.ID || listed[0].Workspace != "team" {
			s.t.Errorf("got %+v, want only her own token, with its workspace", listed)
		}

		s.call(ana.APIKey, "DELETE "+api.OwnTokensPath+"/"+others.ID, "").want(http.StatusNotFound)
		s.call(ana.APIKey, "DELETE "+api.OwnTokensPath+"/"+token.ID, "").want(http.StatusOK)
		s.call(ana.APIKey, "GET "+api.OwnTokensPath, "").want(http.StatusOK, `"tokens":[]`)
		key := decode[api.KeyList](s.call(ana.APIKey, "GET "+api.OwnKeysPath, "")).Keys[0]
		s.call(ana.APIKey, "DELETE "+api.OwnKeysPath+"/"+key.ID, "").want(http.StatusOK)
		s.call(ana.APIKey, "GET "+api.OwnUsagePath, "").want(http.StatusUnauthorized)
	})
}
