package doctor

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

// onPaper returns a doctor for the checks that read nothing but the settings.
func onPaper() *doctor {
	return &doctor{Rehearsal: &app.Rehearsal{Parts: &app.Parts{Settings: config.Default()}}}
}

// unused returns the settings of an installation that has an empty database.
func unused(t *testing.T) config.Config {
	settings := config.Default()
	settings.DataDir = storetest.DataDir(t)
	return settings
}

// serve returns the URL of a handler on loopback.
func serve(t *testing.T, handler http.Handler) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func lineOf(f Finding) string { return fmt.Sprintf("%s %s: %s", f.Verdict, f.Check, f.Detail) }

// wantLines checks that there is one finding for each text, whose line starts with that text.
func wantLines(t *testing.T, findings []Finding, want ...string) {
	t.Helper()
	var got []string
	matches := len(findings) == len(want)
	for i, f := range findings {
		got = append(got, lineOf(f))
		matches = matches && strings.HasPrefix(got[i], want[i])
	}
	if !matches {
		t.Errorf("got:\n%s\nwant lines that start with:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// about returns the findings of the checks whose names start with one of the prefixes.
func about(findings []Finding, prefixes ...string) (kept []Finding) {
	for _, f := range findings {
		for _, prefix := range prefixes {
			if strings.HasPrefix(f.Check+":", prefix) {
				kept = append(kept, f)
			}
		}
	}
	return kept
}

func TestFolderWhereNoServerHasRunIsLeftEmpty(t *testing.T) {
	settings := config.Default()
	settings.DataDir = t.TempDir()
	wantLines(t, Run(t.Context(), settings, Extras{Credential: "mwt_any"}),
		"ok database: no server has run on it yet",
		"ok issuer: none is set",
		"ok license server: built in",
		"FAIL credential: it cannot be judged here")
	if files, err := os.ReadDir(settings.DataDir); err != nil || len(files) > 0 {
		t.Errorf("the folder holds %v (error: %v), want nothing", files, err)
	}
}

func TestPlainHTTPIsAWarningUnlessAllIsOnLoopback(t *testing.T) {
	for name, tt := range map[string]struct {
		url, listen string
		want        []string
	}{
		"TLS":         {"https://tollgate.test", ":8080", nil},
		"all local":   {"http://localhost:8080", "127.0.0.1:8080", nil},
		"plain":       {"http://tollgate.test", "127.0.0.1:8080", []string{"warn public_url: http://tollgate.test is plain"}},
		"a local URL": {"http://localhost:8080", ":8080", []string{"warn public_url: it is http://localhost:8080, although"}},
	} {
		t.Run(name, func(t *testing.T) {
			d := onPaper()
			d.Settings.PublicURL = tt.url
			d.Settings.Listen = tt.listen
			d.checkPublicURL()
			wantLines(t, d.findings, tt.want...)
		})
	}
}

func TestIssuerMustOfferWhatClientsNeed(t *testing.T) {
	for name, tt := range map[string]struct {
		change func(*issuermeta.Metadata)
		want   []string
	}{
		"all there": {func(*issuermeta.Metadata) {}, []string{"ok PKCE"}},
		"no S256": {
			func(m *issuermeta.Metadata) { m.CodeChallengeMethodsSupported = []string{"plain"} },
			[]string{"FAIL PKCE"},
		},
		"no registration": {
			func(m *issuermeta.Metadata) { m.RegistrationEndpoint = "" },
			[]string{"ok PKCE", "warn registration"},
		},
		"a scope is missing": {
			func(m *issuermeta.Metadata) { m.ScopesSupported = []string{"openid"} },
			[]string{"ok PKCE", "warn scopes: the issuer does not list email."},
		},
	} {
		t.Run(name, func(t *testing.T) {
			metadata := issuermeta.Metadata{CodeChallengeMethodsSupported: []string{"S256"}, RegistrationEndpoint: "there"}
			tt.change(&metadata)
			d := onPaper()
			d.Settings.OAuth.Scopes = []string{"openid", "email"}
			d.checkClientSupport(metadata)
			wantLines(t, d.findings, tt.want...)
		})
	}
}

func TestRulesAreMatchedOnlyAgainstServersThatAnswer(t *testing.T) {
	up := config.Server{Slug: "up", URL: serve(t, install.Echoing("read", "write"))}
	up.Deny = []string{"up__write", "up__wirte"}
	refusing := config.Server{Slug: "down", URL: serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusUnauthorized)
	}))}
	refusing.Deny = []string{"down__write"}
	check := func(servers ...config.Server) []Finding {
		settings := unused(t)
		settings.Workspaces = map[string]config.Workspace{config.DefaultWorkspace: {Servers: servers}}
		settings.Plans = map[string]config.Plan{"free": {Rules: config.Rules{Deny: []string{"up__read", "down__*"}}}}
		return about(Run(t.Context(), settings, Extras{}), "server", "plan")
	}

	wantLines(t, check(up),
		"ok server default/up: it answers, with 2 tools",
		`warn server default/up: "up__wirte" matches no tool`,
		`warn plan free: "down__*" matches no tool`)
	wantLines(t, check(up, refusing),
		"ok server default/up",
		"FAIL server default/down: HTTP 401",
		`warn server default/up: "up__wirte" matches no tool`)
}

func TestWorkspacesThatCountNoCallsArePointedOut(t *testing.T) {
	settings := unused(t)
	settings.Plans = map[string]config.Plan{"free": {}}
	settings.Workspaces = map[string]config.Workspace{
		config.DefaultWorkspace: {},
		"shop":                  {Access: config.AccessLicensed},
		"team":                  {},
	}
	wantLines(t, about(Run(t.Context(), settings, Extras{}), "allowances"), "ok allowances: calls in team are unlimited")
}

func TestCredentialIsFollowedToTheCheckThatStopsIt(t *testing.T) {
	server := install.Start(t)
	ana := server.Person("ana")
	token := server.Token(ana.Caller, server.Workspace(ana.Caller, "Team")).Secret
	bo := server.Person("bo")
	server.ChangeLicense(bo, licenseserver.Edit{Suspended: new(true)})

	const good = "ok credential: it is good for " + install.URL
	for name, tt := range map[string]struct {
		credential, path string
		want             []string
		// holder is whose license the last finding names.
		holder string
	}{
		"the admin key": {
			credential: install.AdminKey,
			want:       []string{good + "/api, and stands for the installation", "ok license: none is needed"},
		},
		"a token": {
			credential: token,
			want:       []string{good + "/ws/team", "ok workspace: it may enter team", "ok license: active, on the plan"},
		},
		"a suspended license": {
			credential: bo.APIKey,
			want:       []string{good + "/api, and stands for bo@example.com", "FAIL license"},
			holder:     "bo@example.com",
		},
		"another workspace": {credential: token, path: "/mcp", want: []string{good + "/mcp", "FAIL workspace"}},
		"an unknown token":  {credential: "mwt_unknown", want: []string{"FAIL credential"}},
		"no resource":       {credential: token, path: "/other", want: []string{"FAIL resource: /other is none"}},
	} {
		t.Run(name, func(t *testing.T) {
			findings := Run(t.Context(), server.Settings, Extras{Credential: tt.credential, Path: tt.path})
			wantLines(t, about(findings, "resource", "credential", "workspace", "license:"), tt.want...)
			if got := findings[len(findings)-1].License; got != tt.holder {
				t.Errorf("it names the license of %q, want that of %q", got, tt.holder)
			}
		})
	}
}
