package registry_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

// remote describes a server. Nothing in these tests connects to it.
func remote(name string) registry.Edit {
	return registry.Edit{Name: &name, URL: new("http://up.test/mcp?key=secret")}
}

func TestEachServerIsSeenOnlyByThoseItIsFor(t *testing.T) {
	ctx := t.Context()
	server := install.Start(t)
	author := server.Person("author")
	mate := server.Person("mate")
	server.Join(mate, server.Workspace(author.Caller, "Team"), store.RoleMember)
	// A licensed workspace holds strangers, so sharing one makes no team.
	stranger := server.Person("stranger")
	server.Join(author, config.DefaultWorkspace, store.RoleMember)
	server.Join(stranger, config.DefaultWorkspace, store.RoleMember)

	slugs := []string{"draft", "private", "team", "public"}
	for _, slug := range slugs {
		edit := remote(slug)
		edit.Published = new(slug != "draft")
		edit.Visibility = &slug
		if slug == "draft" {
			edit.Visibility = new(store.VisibilityPublic)
		}
		_, err := server.Registry.Register(ctx, author.Caller, "", edit)
		check(t, err)
	}

	for _, tt := range []struct {
		who  string
		by   auth.Caller
		want []string
	}{
		{"the author", author.Caller, slugs},
		{"an administrator", install.Admin, slugs},
		{"a team mate", mate.Caller, []string{"team", "public"}},
		{"a stranger", stranger.Caller, []string{"public"}},
		{"nobody", auth.Caller{}, []string{"public"}},
	} {
		var got []string
		for _, slug := range slugs {
			if _, err := server.Registry.Get(ctx, tt.by, "@author/"+slug); err == nil {
				got = append(got, slug)
			}
		}
		_, found, err := server.Registry.Search(ctx, tt.by, "", "AUTHOR", store.Page{Limit: 1})
		if err != nil || !slices.Equal(got, tt.want) || int(found) != len(tt.want) {
			t.Errorf("%s gets %v and finds %d, %v; want %v", tt.who, got, found, err, tt.want)
		}
	}

	_, err := server.Registry.Update(ctx, mate.Caller, "@author/team", registry.Edit{Name: new("Mine")})
	wantRefusal(t, "a team mate's edit", err, fault.Forbidden, "Only the author")
	err = server.Registry.Delete(ctx, mate.Caller, "@author/private")
	wantRefusal(t, "deleting what one cannot see", err, fault.NotFound, "not found")
}

func TestServerThatCouldNotWorkIsRefused(t *testing.T) {
	server := install.Start(t)
	_, err := server.Registry.Register(t.Context(), install.Admin, "", remote("Taken"))
	check(t, err)
	url := new("http://up.test")
	for _, tt := range []struct {
		slug string
		edit registry.Edit
		kind fault.Kind
		text string
	}{
		{"", remote(" "), fault.Invalid, "name is required"},
		{"", registry.Edit{Name: new("n"), URL: new("ftp://up.test")}, fault.Invalid, "external_url is required"},
		{"", registry.Edit{Name: new("n"), URL: url, AuthType: new(config.AuthBearer)}, fault.Invalid, "auth_secret_key"},
		{"a__b", remote("n"), fault.Invalid, "slug must be"},
		{"@other/n", remote("n"), fault.Invalid, "slug must be"},
		{strings.Repeat("a", 33), remote("n"), fault.Invalid, "1 to 32"},
		{"@admin/taken", remote("n"), fault.Conflict, "@admin/taken is already registered"},
	} {
		_, err := server.Registry.Register(t.Context(), install.Admin, tt.slug, tt.edit)
		wantRefusal(t, fmt.Sprintf("with the slug %q", tt.slug), err, tt.kind, tt.text)
	}
}

func TestURLIsGuardedUnlessAnAdministratorGaveIt(t *testing.T) {
	server := install.Start(t)
	author := server.Person("author").Caller
	entry, err := server.Registry.Register(t.Context(), author, "", remote("up"))
	check(t, err)
	function, err := server.Registry.CreateProgram(t.Context(), author, store.KindFunction, "", registry.ProgramEdit{Name: new("f"), URL: &entry.URL})
	check(t, err)

	for _, step := range []struct {
		name    string
		by      auth.Caller
		url     string
		guarded bool
	}{
		{"an administrator saves the author's URL", install.Admin, entry.URL, true},
		{"an administrator gives a URL", install.Admin, "http://inner.test", false},
		{"the author saves that URL", author, " http://inner.test ", false},
		{"the author changes it", author, "http://inner.test/other", true},
	} {
		entry, err := server.Registry.Update(t.Context(), step.by, entry.ID, registry.Edit{URL: &step.url})
		check(t, err)
		edit := registry.ProgramEdit{URL: &step.url}
		function, err := server.Registry.UpdateProgram(t.Context(), step.by, store.KindFunction, function.ID, edit)
		check(t, err)
		if entry.Guarded != step.guarded || function.Draft.Guarded != step.guarded {
			t.Errorf("%s: guarded is %v for a server and %v for a function, want %v",
				step.name, entry.Guarded, function.Draft.Guarded, step.guarded)
		}
	}
}

func TestSecretsKeyHasOneSpelling(t *testing.T) {
	for key, want := range map[string]string{"github-token": "GITHUB_TOKEN", " a.b c ": "A_B_C", " ": ""} {
		if got := registry.SecretName(key); got != want {
			t.Errorf("SecretName(%q) = %q, want %q", key, got, want)
		}
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("got the error %q, want none", err)
	}
}

// wantRefusal fails unless err is of this kind, and its message holds the text.
func wantRefusal(t *testing.T, what string, err error, kind fault.Kind, text string) {
	t.Helper()
	if !fault.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Errorf("%s: got %v, want a %d that says %q", what, err, kind, text)
	}
}

func TestHeaderNameGoesWithItsAuthTypeAndASecret(t *testing.T) {
	server := install.Start(t)
	register := func(authType, header, key string) (store.Server, error) {
		edit := remote("up")
		edit.AuthType = &authType
		edit.AuthHeader = &header
		edit.AuthSecretKey = &key
		return server.Registry.Register(t.Context(), install.Admin, "", edit)
	}
	for _, tt := range []struct{ authType, header, key, text string }{
		{config.AuthHeader, "", "KEY", "auth_header is required"},
		{config.AuthHeader, "X-Api-Key", "", "auth_secret_key is required"},
		{config.AuthHeader, "Mcp-Session-Id", "KEY", "auth_header cannot be Mcp-Session-Id"},
		{config.AuthBearer, "X-Api-Key", "KEY", "only with auth_type header"},
	} {
		_, err := register(tt.authType, tt.header, tt.key)
		wantRefusal(t, fmt.Sprint(tt), err, fault.Invalid, tt.text)
	}

	entry, err := register(config.AuthHeader, " X-Api-Key ", "KEY")
	check(t, err)
	entry, err = server.Registry.Update(t.Context(), install.Admin, entry.ID, registry.Edit{AuthType: new(config.AuthBearer)})
	if err != nil || entry.AuthHeader != "" {
		t.Errorf("as a bearer it has the header %q, %v; want none", entry.AuthHeader, err)
	}
}

func TestSetupOfAServerWithNoHeaderNameIsWhatReleasesHaveStored(t *testing.T) {
	server := store.Server{URL: "https://up.test/mcp", AuthType: config.AuthBearer, AuthSecretKey: "KEY"}
	const want = "88e2d564cf71178d34fb4ab503b35fba"
	if got := server.Setup(); got != want {
		t.Errorf("the setup is %s, want %s, or every link waits for approval after an upgrade", got, want)
	}
}
