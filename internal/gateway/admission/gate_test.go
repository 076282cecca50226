package admission_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

var endpoint = auth.WorkspaceResource(config.DefaultWorkspace)

func wantRefusal(t *testing.T, err error, kind fault.Kind, text string) {
	t.Helper()
	if !fault.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want a %d that says %q", err, kind, text)
	}
}

func TestTokenPassesOnlyInItsOwnWorkspace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tollgate := install.Start(t)
		token := tollgate.Token(install.Admin, config.DefaultWorkspace).Secret
		other := tollgate.Workspace(install.Admin, "Other")

		pass, err := tollgate.Gate.Admit(t.Context(), token, endpoint)
		if err != nil || pass.Workspace.Slug != config.DefaultWorkspace {
			t.Fatalf("got %+v and %v, want a pass for the default workspace", pass, err)
		}
		for _, slug := range []string{other, "missing"} {
			_, err = tollgate.Gate.Admit(t.Context(), token, auth.WorkspaceResource(slug))
			wantRefusal(t, err, fault.Unauthenticated, "another workspace")
		}
	})
}

func TestTokenWorksOnlyWhileItsPersonHasALicense(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tollgate := install.Start(t)
		ana := tollgate.Person("ana")
		token := tollgate.Join(ana, config.DefaultWorkspace, store.RoleMember).Secret
		if _, err := tollgate.Gate.Admit(t.Context(), token, endpoint); err != nil {
			t.Fatal(err)
		}

		tollgate.ChangeLicense(ana, licenseserver.Edit{Suspended: new(true)})
		pass, err := tollgate.Gate.Admit(t.Context(), token, endpoint)
		wantRefusal(t, err, fault.Forbidden, "suspended")
		if pass.Refusal != nil {
			t.Errorf("the pass has the refusal %v, want none: only a sign-in is let in to be told", pass.Refusal)
		}

		tollgate.ChangeLicense(ana, licenseserver.Edit{Suspended: new(false)})
		if _, err := tollgate.Gate.Admit(t.Context(), token, endpoint); err != nil {
			t.Errorf("after the suspension got %v, want a pass", err)
		}
	})
}

func TestGateIsClosedWhenTheStoreCannotAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tollgate := install.Start(t)
		token := tollgate.Token(install.Admin, config.DefaultWorkspace).Secret
		if err := tollgate.Store.Close(); err != nil {
			t.Fatal(err)
		}
		reply := tollgate.Client(token).Request("ping", `{}`)
		if reply.Status != http.StatusServiceUnavailable || reply.Header.Get("Retry-After") == "" {
			t.Errorf("got %d with %v, want 503 with Retry-After", reply.Status, reply.Header)
		}
	})
}

func TestChallengeHasAnErrorOnlyForACredentialThatWasSent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tollgate := install.Start(t)
		for credential, want := range map[string]string{
			"":          `Bearer realm="tollgate"`,
			"mwt_wrong": `error="invalid_token"`,
		} {
			got := tollgate.Client(credential).Request("ping", `{}`).Header.Get("WWW-Authenticate")
			if !strings.Contains(got, want) || strings.Contains(got, "error=") != (credential != "") {
				t.Errorf("%q got the challenge %s, want %s", credential, got, want)
			}
		}
	})
}

func TestRateLimitIsEachTokensOwnAndEndsAfterAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tollgate := install.Start(t, install.Set(func(c *config.Config) { c.Limits.RequestsPerMinute = 2 }))
		busy := tollgate.Agent()
		quiet := tollgate.Agent()
		ping := func(client *install.Client) int { return client.Request("ping", `{}`).Status }

		got := []int{ping(busy), ping(busy), ping(busy), ping(quiet)}
		time.Sleep(61 * time.Second)
		got = append(got, ping(busy))
		if want := []int{200, 200, 429, 200, 200}; !slices.Equal(got, want) {
			t.Errorf("got the statuses %v, want %v", got, want)
		}
	})
}
