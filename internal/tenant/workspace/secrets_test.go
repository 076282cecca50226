package workspace_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

func TestServerGetsOnlyTheSecretsThatItsLinkNamesInItsOwnForm(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		tm.setSecret("api-key", "replaced")
		tm.setSecret("API_KEY", " key\n")
		tm.setSecret("REGION", "eu")
		tm.setSecret("UNNAMED", "never sent")
		for i, tt := range []struct {
			authType     string
			authHeader   string
			headers      map[string]string
			clientSecret string
		}{
			{config.AuthSecretHeaders, "", map[string]string{"X-Mcp-Secret-Api-Key": "key", "X-Mcp-Secret-Region": "eu"}, ""},
			{config.AuthBearer, "", map[string]string{"Authorization": "Bearer key"}, ""},
			{config.AuthHeader, "x-api-KEY", map[string]string{"X-Api-Key": "key"}, ""},
			{config.AuthOAuth, "", nil, "key"},
			{config.AuthNone, "", nil, ""},
		} {
			edit := registry.Edit{AuthType: &tt.authType, AuthHeader: &tt.authHeader, AuthSecretKey: new("API_KEY")}
			tm.link(tm.publish(tm.owner, fmt.Sprint("up", i), edit), "api key", "region")
			got := tm.snapshot().Servers[i]
			if !maps.Equal(got.Headers, tt.headers) || got.ClientSecret != tt.clientSecret {
				t.Errorf("%s: got the headers %v and the client secret %q, want %v and %q",
					tt.authType, got.Headers, got.ClientSecret, tt.headers, tt.clientSecret)
			}
		}
	})
}

func TestSecretThatNoHeaderCanCarryStopsItsLinkAndIsNotQuoted(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		tm.setSecret("KEY", "two\nlines")
		tm.link(tm.publish(tm.owner, "up", registry.Edit{}), "KEY")
		tm.wantStatus("with such a secret", workspace.LinkUnavailable)
		const want = "The secret KEY holds a line break or control character, which no HTTP header can carry"
		if got := tm.snapshot().Links[0].Problem; got != want {
			t.Errorf("the problem is %q, want %q", got, want)
		}
	})
}

func TestPersonalSecretGoesForItsPersonToTheServersThatTookItWhenItWasSet(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		tm.setSecret("KEY", "shared")
		first := tm.publish(tm.owner, "first", registry.Edit{})
		tm.link(first, "KEY")
		wantSent := func(when string, person install.Person, want ...string) {
			t.Helper()
			var got []string
			for _, server := range tm.snapshot().ServersOf(person.Person.ID) {
				got = append(got, server.Headers["X-Mcp-Secret-Key"])
			}
			if !slices.Equal(got, want) {
				t.Errorf("%s, the servers get %q for %s, want %q", when, got, person.Person.Email, want)
			}
		}
		set := func(key, value string) error {
			return errOf(tm.Workspaces.SetPersonalSecret(tm.ctx, tm.member.Caller, tm.slug, key, value))
		}

		wantRefusal(t, "a key that no server takes", set("OTHER", "own"), fault.Invalid, "no server of this workspace")
		wantRefusal(t, "a line break", set("KEY", "two\nlines"), fault.Invalid, "line break")
		check(t, set("key", "own"))
		wantSent("once it is set", tm.member, "own")
		wantSent("once it is set", tm.owner, "shared")
		listed, err := tm.Workspaces.PersonalSecrets(tm.ctx, tm.owner.Caller, tm.slug)
		if err != nil || len(listed) != 0 {
			t.Errorf("the owner is shown %+v, %v; want nobody else's", listed, err)
		}

		tm.link(tm.publish(tm.owner, "later", registry.Edit{}), "KEY")
		wantSent("with a server that came later", tm.member, "own", "shared")
		check(t, errOf(tm.Registry.Update(tm.ctx, tm.owner.Caller, first.ID, registry.Edit{URL: new("http://moved.test")})))
		wantSent("after the first has moved", tm.member, "shared", "shared")
		check(t, set("KEY", "again"))
		wantSent("after setting it again", tm.member, "again", "again")
		check(t, tm.Workspaces.DeletePersonalSecret(tm.ctx, tm.member.Caller, tm.slug, "key"))
		wantSent("after deleting it", tm.member, "shared", "shared")
	})
}

func TestAnotherHeaderNameNeedsTheConsentOfTheWorkspaceAndOfEachPerson(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		tm.setSecret("KEY", "shared")
		edit := registry.Edit{AuthType: new(config.AuthHeader), AuthHeader: new("X-Api-Key"), AuthSecretKey: new("KEY")}
		server := tm.publish(tm.stranger, "up", edit)
		tm.link(server, "KEY")
		check(t, errOf(tm.Workspaces.SetPersonalSecret(tm.ctx, tm.member.Caller, tm.slug, "KEY", "own")))
		wantSent := func(when, header, value string) {
			t.Helper()
			got := tm.snapshot().ServersOf(tm.member.Person.ID)
			if want := map[string]string{header: value}; len(got) != 1 || !maps.Equal(got[0].Headers, want) {
				t.Errorf("%s, the member's servers are %+v, want one with the headers %v", when, got, want)
			}
		}
		rename := func(header string) (setup string) {
			t.Helper()
			changed, err := tm.Registry.Update(tm.ctx, tm.stranger.Caller, server.ID, registry.Edit{AuthHeader: &header})
			check(t, err)
			return changed.Setup()
		}

		wantSent("at first", "X-Api-Key", "own")
		rename("x-api-key")
		wantSent("with the name in lower case", "X-Api-Key", "own")
		setup := rename("X-Other")
		tm.wantStatus("after a new name", workspace.LinkPending)
		check(t, tm.Workspaces.ApproveLink(tm.ctx, tm.owner.Caller, tm.slug, "up", setup))
		wantSent("after the workspace's approval", "X-Other", "shared")
	})
}

func TestDeclaredServerGetsItsSecretInTheHeaderThatItNames(t *testing.T) {
	declare := install.Set(func(settings *config.Config) {
		settings.Workspaces = map[string]config.Workspace{"declared": {Servers: []config.Server{{
			Slug:          "up",
			URL:           "http://up.test/mcp",
			AuthType:      config.AuthHeader,
			AuthHeader:    "X-Api-Key",
			AuthSecretKey: "KEY",
			InjectSecrets: []string{"KEY"},
		}}}}
	})
	withTeam(t, func(t *testing.T, tm *team) {
		tm.slug = "declared"
		check(t, errOf(tm.Workspaces.SetSecret(tm.ctx, install.Admin, tm.slug, "KEY", "shared")))
		want := map[string]string{"X-Api-Key": "shared"}
		if got := tm.snapshot().Servers[0].Headers; !maps.Equal(got, want) {
			t.Errorf("got the headers %v, want %v", got, want)
		}
	}, declare)
}
