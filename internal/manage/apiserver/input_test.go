package apiserver_test

import (
	"fmt"
	"net/http"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

func TestBadInputIsRefusedWith400AndNamesItsField(t *testing.T) {
	const triggers = "POST " + team + "/servers/x/triggers"
	withServer(t, func(s server) {
		s.Workspace(install.Admin, "Team")
		for _, row := range []struct{ request, body, want string }{
			{"POST " + team + "/tokens", `{}`, "name is required"},
			{"POST " + team + "/tokens", `{"name":7}`, "name: expected string"},
			{"POST " + team + "/tokens", `{"name":"a","expires":1}`, "expires is not a field of this request"},
			{"POST " + team + "/tokens", `{"name":"a","expires_in":0}`, "expires_in: expected number"},
			{"POST " + team + "/tokens", `{"name":`, "JSON"},
			{"POST " + api.WorkspacesPath, `{}`, workspace.ErrShortName.Message},
			{"PATCH " + team, `{"access":"all"}`, "access: expected value to be one of"},
			{"PATCH " + team + "/servers/x", `{"enabled":true,"disabled":true}`, "contradict each other"},
			{triggers, `{"type":"cron"}`, "cron is required"},
			{triggers, `{"type":"webhook","cron":"* * * * *"}`, "and only with it"},
			{"POST " + api.RegisterPath, `{}`, "workspace_id is required"},
			{"GET " + api.LicensesPath + "?limit=0", "", "limit: expected number"},
			{"GET " + api.LicensesPath + "?limit=1001", "", "limit: expected number"},
			{"GET " + api.LicensesPath + "?offset=-1", "", "offset: expected number"},
			{"GET " + team + "/calls?from=yesterday", "", "from must be Unix seconds"},
			{"GET " + team + "/calls?to=1767225600000", "", "to must be Unix seconds"},
			{"GET " + team + "/calls?to=1969-12-31", "", "to must be Unix seconds"},
			{"GET " + team + "/calls?from=1999-02-02&to=1999-02-01", "", "from is later than to"},
		} {
			s.asAdmin(row.request, row.body).want(http.StatusBadRequest, row.want)
		}
	})
}

func TestRefusedValueIsNotRepeated(t *testing.T) {
	withServer(t, func(s server) {
		got := s.asAdmin("POST "+team+"/secrets", `{"key":"A","value":["hunter2"],"valeu":"hunter2"}`)
		got.want(http.StatusBadRequest, "value: expected string", "valeu is not a field")
		if strings.Contains(got.body, "hunter2") {
			s.t.Errorf("got %s, want no secret in it", got.body)
		}
	})
}

func TestBodyOverTheLimitIsRefused(t *testing.T) {
	withServer(t, func(s server) {
		padded := `{"name":"CI"}` + strings.Repeat(" ", 1000)
		s.asAdmin("POST "+api.KeysPath, padded[:1000]).want(http.StatusCreated)
		s.asAdmin("POST "+api.KeysPath, padded[:1001]).want(http.StatusRequestEntityTooLarge, "management_body")
	}, install.Set(func(c *config.Config) { c.Limits.ManagementBody = 1000 }))
}

func TestFieldsOfOtherPlatformsArePassedOver(t *testing.T) {
	withServer(t, func(s server) {
		s.asAdmin("POST "+api.AgentWorkspacesPath, `{"name":"Team","tier":2}`).want(http.StatusCreated, `"slug":"team"`)
		s.asAdmin("POST "+api.RegisterPath, `{"id":"team","agent_card":{}}`).want(http.StatusOK, `"auth_token":"mwt_`)
	})
}

func TestNullClearsAFieldAndAbsenceLeavesIt(t *testing.T) {
	const patch = "PATCH " + api.LicensesPath + "/ana@example.com"
	withServer(t, func(s server) {
		s.Person("ana")
		set := []string{`"note":"Paid"`, `"monthly_calls":0`, `"expires_at":2000000000`, `"workspaces":[]`}
		cleared := []string{`"note":""`, `"monthly_calls":null`, `"expires_at":null`, `"workspaces":null`}
		s.asAdmin(patch, "{"+strings.Join(set, ",")+"}").want(http.StatusOK, set...)
		s.asAdmin(patch, `{}`).want(http.StatusOK, set...)
		s.asAdmin(patch, `{"note":null,"monthly_calls":null,"expires_at":null,"workspaces":null}`).
			want(http.StatusOK, cleared...)
	})
}

func TestPeriodIncludesTheWholeDayOrSecondOfItsEnd(t *testing.T) {
	withServer(t, func(s server) {
		s.Workspace(install.Admin, "Team")
		// The bubble's clock starts with the year 2000.
		for query, want := range map[string]string{
			"":                               "1999-12-03 00:00:00 to 2000-01-01 00:00:00",
			"to=1999-01-31":                  "1999-01-02 00:00:00 to 1999-01-31 23:59:59",
			"from=1999-05-05&to=1999-05-05":  "1999-05-05 00:00:00 to 1999-05-05 23:59:59",
			"from=915148800&to=915148800":    "1999-01-01 00:00:00 to 1999-01-01 00:00:00",
			"from=1999-12-31T12:00:00-02:00": "1999-12-31 14:00:00 to 2000-01-01 00:00:00",
		} {
			sums := decode[api.Analytics](s.asAdmin("GET "+team+"/analytics?"+query, "").want(http.StatusOK))
			write := func(seconds int64) string { return time.Unix(seconds, 0).UTC().Format(time.DateTime) }
			if got := write(sums.From) + " to " + write(sums.To); got != want {
				s.t.Errorf("%q covers %s, want %s", query, got, want)
			}
		}
	})
}

func TestNextOffsetLeadsThroughAListOnce(t *testing.T) {
	withServer(t, func(s server) {
		for _, name := range []string{"ana", "bo", "cy"} {
			s.Person(name)
			time.Sleep(time.Second)
		}
		const list = "GET " + api.LicensesPath + "?limit=2&offset="
		s.asAdmin(list+"0", "").want(http.StatusOK, `"cy@`, `"bo@`, `"count":3`, `"next_offset":2`)
		s.asAdmin(list+"2", "").want(http.StatusOK, `"ana@`, `"count":3`, `"next_offset":null`)
		s.asAdmin(list+"3", "").want(http.StatusOK, `"licenses":[]`, `"next_offset":null`)
	})
}

func TestAgentTokensArePagedWithoutTheRevokedOnes(t *testing.T) {
	const tokens = api.AgentWorkspacesPath + "/team/tokens"
	withServer(t, func(s server) {
		slug := s.Workspace(install.Admin, "Team")
		for range 3 {
			s.Token(install.Admin, slug)
		}
		s.asAdmin("DELETE "+tokens+"/"+s.Token(install.Admin, slug).ID, "").want(http.StatusOK)
		for query, want := range map[string]int{
			"":                 3,
			"limit=2":          2,
			"limit=2&offset=2": 1,
			"offset=9":         0,
		} {
			s.asAdmin("GET "+tokens+"?"+query, "").want(http.StatusOK, fmt.Sprintf(`"count":%d`, want))
		}
	})
}

// A link's fields are copied by hand, on their way in and out. This fails for one that either copy forgets.
func TestEveryFieldOfALinkComesBackAsItWasSet(t *testing.T) {
	values := map[string]string{
		"inject_secrets":   `["KEY"]`,
		"display_order":    `7`,
		"allow":            `["up__a*"]`,
		"deny":             `["up__b*"]`,
		"read_only":        `true`,
		"pin":              `true`,
		"forward_identity": `true`,
		"client_id":        `"ours"`,
		"scopes":           `["read"]`,
		"tags":             `["pets"]`,
	}
	var members []string
	for _, field := range reflect.VisibleFields(reflect.TypeFor[api.LinkChange]()) {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if field.Anonymous || name == "enabled" || name == "disabled" {
			continue
		}
		if values[name] == "" {
			t.Fatalf("this test has no value for %s; give it one", name)
		}
		members = append(members, fmt.Sprintf("%q:%s", name, values[name]))
	}
	all := strings.Join(members, ",")

	withServer(t, func(s server) {
		const entry = `{"name":"Up","external_url":"http://up.test","openapi":"http://up.test/api.json","auth_type":"oauth","publish":true}`
		s.Workspace(install.Admin, "Team")
		s.asAdmin("POST "+api.RegistryPath, entry).want(http.StatusCreated)

		s.asAdmin("POST "+team+"/servers", `{"server_id":"@admin/up",`+all+`}`).want(http.StatusCreated)
		s.asAdmin("GET "+team, "").want(http.StatusOK, members...)
		s.asAdmin("DELETE "+team+"/servers/up", "").want(http.StatusOK)

		s.asAdmin("POST "+team+"/servers", `{"server_id":"@admin/up"}`).want(http.StatusCreated)
		s.asAdmin("PATCH "+team+"/servers/up", `{"disabled":true,`+all+`}`).want(http.StatusOK)
		s.asAdmin("GET "+team, "").want(http.StatusOK, members...).want(http.StatusOK, `"enabled":false`)
	})
}

func TestApprovalIsOfTheSetupThatWasSeen(t *testing.T) {
	const approve = "POST " + team + "/servers/up/approve"
	withServer(t, func(s server) {
		author := s.Person("author")
		owner := s.Person("owner")
		s.Workspace(owner.Caller, "Team")
		const entry = `{"name":"Up","external_url":"https://a.example","visibility":"public","publish":true}`
		id := decode[api.SavedServer](s.call(author.APIKey, "POST "+api.RegistryPath, entry)).ID
		s.call(owner.APIKey, "POST "+team+"/servers", `{"server_id":"`+id+`"}`).want(http.StatusCreated)
		moveTo := func(host string) (approval string) {
			s.call(author.APIKey, "PATCH "+api.RegistryPath+"/"+id, `{"external_url":"https://`+host+`"}`)
			shown := s.call(owner.APIKey, "GET "+team, "").want(http.StatusOK, "pending_approval")
			return `{"revision":"` + decode[api.WorkspaceDetail](shown).Servers[0].Revision + `"}`
		}

		stale := moveTo("b.example")
		latest := moveTo("c.example")
		s.call(owner.APIKey, approve, stale).want(http.StatusConflict)
		s.call(owner.APIKey, approve, `{"tools_revision":"other"}`).want(http.StatusConflict)
		s.call(owner.APIKey, approve, latest).want(http.StatusOK)
		moveTo("d.example")
		s.call(owner.APIKey, approve, `{}`).want(http.StatusOK)
		shown := decode[api.WorkspaceDetail](s.call(owner.APIKey, "GET "+team, ""))
		if got := shown.Servers[0].Status; got != "active" {
			s.t.Errorf("after an approval of whatever waits, the link is %s, want active", got)
		}
	})
}
