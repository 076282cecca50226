package admission_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

func TestManagementIsBoundedByAccountAndNeverKeepsAKeyFromBeingDeleted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tollgate := install.Start(t, install.WithIssuer, install.Set(func(c *config.Config) { c.Limits.ManagementPerMinute = 3 }))
		ana := tollgate.Person("ana")
		second, err := tollgate.Accounts.IssueKey(t.Context(), ana.Caller, "second", "")
		if err != nil {
			t.Fatal(err)
		}
		want := func(status int, credential, method, path string) {
			t.Helper()
			if reply := tollgate.Client(credential).At(path).Send(method, ""); reply.Status != status {
				t.Errorf("%s %s: got %d, want %d: %s", method, path, reply.Status, status, reply.Body)
			}
		}
		for range 3 {
			want(200, ana.APIKey, "GET", "/api/keys")
		}
		want(429, second.Secret, "GET", "/api/keys")
		want(200, tollgate.Person("bo").APIKey, "GET", "/api/keys")
		want(200, install.JWT("ana", "ana@example.com", "/api"), "GET", "/api/keys")
		for range 4 {
			want(200, install.AdminKey, "GET", "/api/keys")
		}
		want(200, ana.APIKey, "DELETE", "/api/keys/"+second.ID)

		browser := tollgate.Client("").At("/login")
		if reply := browser.Send("POST", "do=key&key="+ana.APIKey); reply.Status != 429 || reply.Header.Get("Retry-After") == "" {
			t.Errorf("signing in to the dashboard: got %d and %v, want a 429 with Retry-After", reply.Status, reply.Header)
		}
		time.Sleep(time.Minute)
		want(200, ana.APIKey, "GET", "/api/keys")
	})
}

func TestRefusalsAreBoundedAndALicenseStillHoldsAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tollgate := install.Start(t, install.WithIssuer, install.Set(func(c *config.Config) { c.Limits.RefusalsPerMinute = 2 }))
		admit := func(name string) error {
			_, err := tollgate.Gate.Admit(t.Context(), install.JWT(name, name+"@example.com", endpoint.Path), endpoint)
			return err
		}
		for range 2 {
			wantRefusal(t, admit("ana"), fault.Forbidden, "has no license")
		}
		wantRefusal(t, admit("ana"), fault.Limited, "has no license")
		wantRefusal(t, admit("bo"), fault.Forbidden, "has no license")

		tollgate.Person("ana")
		if err := admit("ana"); err != nil {
			t.Errorf("with a license: got %v, want a pass", err)
		}
	})
}
