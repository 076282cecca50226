package apiserver_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

func TestExportHasAPersonsRecordsWithoutSecretsOrOtherPeople(t *testing.T) {
	withServer(t, func(s server) {
		ana := s.Person("ana")
		bo := s.Person("bo")
		token := s.Join(ana, config.DefaultWorkspace, store.RoleMember)
		for _, secret := range []string{token.Secret, s.Join(bo, config.DefaultWorkspace, store.RoleMember).Secret} {
			s.Client(secret).Request("tools/call", `{"name":"shop__find"}`)
		}
		s.ChangeLicense(ana, licenseserver.Edit{Suspended: new(true), Note: new("Referred by bo@example.com")})

		s.asAdmin("GET "+api.ExportPath+"?email=ana@example.com", "").want(http.StatusOK, "Referred by (someone else)")
		got := s.call(ana.APIKey, "GET "+api.ExportPath, "").want(http.StatusOK)
		export := decode[api.Export](got)
		for name, isThere := range map[string]bool{
			"account":    export.Account != nil && export.Account.ID == ana.Person.ID,
			"license":    export.License != nil && export.License.Status == "suspended" && len(export.License.Sources) == 1,
			"token":      len(export.Tokens) == 1 && export.Tokens[0].ID == token.ID,
			"key":        len(export.Keys) == 1,
			"membership": len(export.Memberships) == 1 && export.Memberships[0].Workspace == config.DefaultWorkspace,
			"call":       len(export.Calls) == 1 && export.Calls[0].Workspace == config.DefaultWorkspace,
			"usage":      len(export.Usage) == 1 && export.Usage[0].Calls == 1,
			"grant":      slices.ContainsFunc(export.Audit, func(e api.AuditEntry) bool { return e.Action == "license.grant" }),
		} {
			if !isThere {
				s.t.Errorf("want her %s in %s", name, got.body)
			}
		}
		for _, hidden := range []string{"Referred", "bo@", bo.Person.ID, token.Secret, token.Hash, ana.APIKey, auth.Hash(ana.APIKey)} {
			if strings.Contains(got.body, hidden) {
				s.t.Errorf("the export holds %q", hidden)
			}
		}
	}, install.Serving("shop", install.Echoing("find")))
}

func TestOnlyAnAdministratorExportsAnotherPerson(t *testing.T) {
	withServer(t, func(s server) {
		s.asAdmin("POST "+api.LicensesPath, `{"email":"cy@example.com"}`).want(http.StatusCreated)
		const ofCy = "GET " + api.ExportPath + "?email=Cy@example.com"
		s.call(s.Person("ana").APIKey, ofCy, "").want(http.StatusForbidden)
		s.asAdmin(ofCy, "").want(http.StatusOK, `"source":"grant"`, `"keys":[]`)
		s.asAdmin("GET "+api.ExportPath+"?email=di@example.com", "").want(http.StatusNotFound, "Nothing is stored about di@")
		s.asAdmin("GET "+api.ExportPath, "").want(http.StatusBadRequest, "Name one with email")
	})
}
