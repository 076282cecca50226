package apiserver_test

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiserver"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

type operation struct {
	OperationID, Summary string
	Security             []map[string][]string
}

// operations returns those of the OpenAPI document, by method and path.
func (s server) operations() map[string]operation {
	type document struct {
		Paths map[string]map[string]operation
	}
	all := map[string]operation{}
	for path, methods := range decode[document](s.call("", "GET "+api.OpenAPIPath, "")).Paths {
		for method, described := range methods {
			all[strings.ToUpper(method)+" "+path] = described
		}
	}
	return all
}

var pathParameter = regexp.MustCompile(`\{(\w+)\}`)

func TestEveryRouteIsInTheOpenAPIDocument(t *testing.T) {
	withServer(t, func(s server) {
		router := echo.New()
		apiserver.Mount(router, apiserver.Options{})
		var served []string
		for _, route := range router.Routes() {
			served = append(served, route.Method+" "+route.Path)
		}

		described := []string{"GET " + api.OpenAPIPath}
		for route, operation := range s.operations() {
			described = append(described, pathParameter.ReplaceAllString(route, ":$1"))
			if operation.OperationID == "" || operation.Summary == "" {
				s.t.Errorf("%s is described as %+v, want an id and a summary", route, operation)
			}
		}
		slices.Sort(served)
		slices.Sort(described)
		if !slices.Equal(served, described) {
			s.t.Errorf("these are served:\n%q\nwant those that are described:\n%q", served, described)
		}
	})
}

func TestEachRouteTakesOnlyTheCredentialsThatItDescribes(t *testing.T) {
	withServer(t, func(s server) {
		token := s.Token(install.Admin, s.Workspace(install.Admin, "Team")).Secret
		var public, forTokens []string
		for route, operation := range s.operations() {
			request := pathParameter.ReplaceAllString(route, "team")
			isPublic := len(operation.Security[0]) == 0
			_, takesToken := operation.Security[0]["token"]
			if isPublic {
				public = append(public, operation.OperationID)
			}
			if takesToken {
				forTokens = append(forTokens, operation.OperationID)
			}
			for credential, want := range map[string]bool{"": isPublic, token: takesToken, "ak_unknown": false} {
				got := s.call(credential, request, "")
				if admitted := got.status != http.StatusUnauthorized; admitted != want {
					s.t.Errorf("%s answered %d to %.4q, want it admitted: %t", route, got.status, credential, want)
				}
			}
		}

		slices.Sort(public)
		if want := []string{"getServer", "getSignInClient"}; !slices.Equal(public, want) {
			s.t.Errorf("%q need no credential, want only %q", public, want)
		}
		slices.Sort(forTokens)
		if want := []string{"listAgentTokens", "mintToken", "retireToken"}; !slices.Equal(forTokens, want) {
			s.t.Errorf("%q take a token, want only %q", forTokens, want)
		}
	})
}

func TestOnlyAnAdministratorReachesTheLicenses(t *testing.T) {
	withServer(t, func(s server) {
		ana := s.Person("ana")
		for route := range s.operations() {
			if strings.Contains(route, api.LicensesPath) {
				request := pathParameter.ReplaceAllString(route, ana.Person.Email)
				s.call(ana.APIKey, request, "").want(http.StatusForbidden)
			}
		}
		s.asAdmin("GET "+api.LicensesPath, "").want(http.StatusOK, ana.Person.Email)
	})
}

func TestWorkspaceAnswersEachCallerByTheirRole(t *testing.T) {
	withServer(t, func(s server) {
		owner := s.Person("owner")
		member := s.Person("member")
		stranger := s.Person("stranger")
		s.Join(member, s.Workspace(owner.Caller, "Team"), "member")
		for _, row := range []struct {
			request, body           string
			stranger, member, owner int
		}{
			{"GET " + team, "", 404, 200, 200},
			{"PATCH " + team, `{"description":"Ours"}`, 404, 403, 200},
			{"PATCH " + team, `{"access":"licensed"}`, 404, 403, 403},
			{"POST " + team + "/secrets", `{"key":"A","value":"b"}`, 404, 403, 201},
			{"POST " + team + "/tokens", `{"name":"Mine"}`, 404, 201, 201},
			{"DELETE " + team, "", 404, 403, 200},
		} {
			s.call(stranger.APIKey, row.request, row.body).want(row.stranger)
			s.call(member.APIKey, row.request, row.body).want(row.member)
			s.call(owner.APIKey, row.request, row.body).want(row.owner)
		}
	})
}

func TestTestTokensAreNotServedUnlessAskedFor(t *testing.T) {
	withServer(t, func(s server) {
		s.call("", "GET /admin/workspaces/default/test-token", "").want(http.StatusNotFound)
	})
}

func TestErrorsHaveTheirStatusFormAndHeaders(t *testing.T) {
	withServer(t, func(s server) {
		refused := s.call("", "POST "+api.WorkspacesPath, "{not JSON").want(http.StatusUnauthorized, `{"error":"`)
		for name, want := range map[string]string{"WWW-Authenticate": "Bearer ", "Cache-Control": "no-store"} {
			if got := refused.header.Get(name); !strings.HasPrefix(got, want) {
				s.t.Errorf("got %s: %q, want it to start with %q", name, got, want)
			}
		}
		s.call("", "POST "+api.ValidatePath, "").want(http.StatusUnauthorized, `{"error":{"code":"UNAUTHORIZED"`)

		ana := s.Person("ana")
		s.asAdmin("POST "+api.LicensesPath, `{"email":"ana@example.com"}`).want(http.StatusConflict)
		s.ChangeLicense(ana, licenseserver.Edit{Suspended: new(true)})
		s.call(ana.APIKey, "GET "+api.KeysPath, "").want(http.StatusForbidden, `"reason":"suspended"`)
	})
}
