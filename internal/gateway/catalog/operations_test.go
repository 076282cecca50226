package catalog_test

import (
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// restHost serves a document at /openapi.yaml, and an API at every other path.
type restHost struct {
	mu       sync.Mutex // Guards the fields below.
	document string
	answer   http.HandlerFunc
	fetches  []*http.Request
	calls    []*http.Request
}

func shopAt(base string, more ...string) string {
	return fmt.Sprintf(`{openapi: 3.1.0, servers: [{url: %q}], paths: {/orders: {
		get: {operationId: list, parameters: [{name: X-Key, in: header, required: true}]},
		post: {operationId: order, requestBody: {content: {application/json: {}}}}}, %s}}`, base, strings.Join(more, ","))
}

func (h *restHost) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if r.URL.Path == "/openapi.yaml" {
		h.fetches = append(h.fetches, r)
		w.Header().Set("Etag", fmt.Sprintf(`"%d"`, len(h.document)))
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(h.document))
		return
	}
	h.calls = append(h.calls, r)
	if h.answer != nil {
		h.answer(w, r)
		return
	}
	body, _ := io.ReadAll(r.Body)
	fmt.Fprintf(w, "%s %s%s %s", r.Method, r.Host, r.URL.Path, body)
}

func (h *restHost) publish(document string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.document = document
}

func (h *restHost) answerWith(answer http.HandlerFunc) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.answer = answer
}

func (h *restHost) seen() (fetches, calls []*http.Request) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.fetches), slices.Clone(h.calls)
}

// restWorld has the hosts api.test, docs.test and other.test.
type restWorld struct {
	*install.Install
	t                *testing.T
	api, docs, other *restHost
	agent            *install.Client
}

func withREST(t *testing.T, server config.Server, test func(*restWorld), options ...install.Option) {
	synctest.Test(t, func(t *testing.T) {
		document := shopAt("http://api.test/v1")
		w := &restWorld{t: t, api: &restHost{document: document}, docs: &restHost{document: document}, other: &restHost{}}
		server.Slug = "shop"
		server.Headers = map[string]string{"X-Key": "the-shops-key"}
		w.Install = install.Start(t, append(options, func(c *config.Config, network *pipenet.Network) {
			network.Serve("api.test", w.api)
			network.Serve("docs.test", w.docs)
			network.Serve("other.test", w.other)
			c.Workspaces["default"] = config.Workspace{Servers: []config.Server{server}}
		})...)
		w.agent = w.Agent()
		test(w)
	})
}

var fromDocs = config.Server{OpenAPI: "http://docs.test/openapi.yaml"}

func (w *restWorld) wantCall(tool, arguments, want string) {
	w.t.Helper()
	got := w.agent.Request(wire.MethodCallTool, `{"name":"shop__`+tool+`","arguments":`+arguments+`}`).Body
	if !strings.Contains(string(got), want) {
		w.t.Errorf("%s gives %s, want %s", tool, got, want)
	}
}

func (w *restWorld) manage(method, below, body string) wire.Raw {
	return w.Client(install.AdminKey).At("/api/community/mcp/workspaces/default/servers/shop"+below).Send(method, body).Body
}

func (w *restWorld) awaitNextList() {
	time.Sleep(w.Settings.Limits.ListTTL + time.Second)
	w.agent.Tools()
	synctest.Wait()
}

func TestOperationIsCalledWithTheServersKeyAndNothingOfTheClients(t *testing.T) {
	withREST(t, fromDocs, func(w *restWorld) {
		wantTools(w.t, w.agent, "shop__list shop__order")
		w.wantCall("list", `{"X-Key":"mine"}`, `Nothing was sent: there is no argument \"X-Key\"`)
		w.wantCall("order", `{"body":[1]}`, "POST api.test/v1/orders [1]")

		_, calls := w.api.seen()
		if len(calls) != 1 || calls[0].Header.Get("X-Key") != "the-shops-key" || calls[0].Header.Get("Authorization") != "" {
			w.t.Errorf("the API got %v, want one call with its own key alone", calls)
		}
		if fetches, _ := w.docs.seen(); fetches[0].Header.Get("X-Key") != "" {
			w.t.Error("the document's host got the API's key")
		}
		w.api.answer = func(reply http.ResponseWriter, r *http.Request) {
			http.Error(reply, "No "+r.Header.Get("X-Key"), http.StatusForbidden)
		}
		w.wantCall("list", `{}`, `HTTP 403 Forbidden.\nNo [hidden]"}],"isError":true`)
	})
}

func TestDocumentAtTheAPIsOwnOriginGetsItsKey(t *testing.T) {
	withREST(t, config.Server{OpenAPI: "http://api.test/openapi.yaml", URL: "http://api.test/v2"}, func(w *restWorld) {
		w.wantCall("list", `{}`, "GET api.test/v2/orders")
		if fetches, _ := w.api.seen(); fetches[0].Header.Get("X-Key") != "the-shops-key" {
			w.t.Error("the document was fetched without the key")
		}
	})
}

func TestRedirectIsFollowedOnlyWithinTheOriginAndNeverRunsACallTwice(t *testing.T) {
	withREST(t, fromDocs, func(w *restWorld) {
		redirect := func(status int, to string) {
			w.api.answer = func(reply http.ResponseWriter, r *http.Request) {
				if r.URL.Path == "/v1/orders" {
					http.Redirect(reply, r, to, status)
					return
				}
				body, _ := io.ReadAll(r.Body)
				fmt.Fprintf(reply, "moved %s %s", r.Method, body)
			}
		}
		redirect(http.StatusMovedPermanently, "/new")
		w.wantCall("list", `{}`, "moved GET")
		w.wantCall("order", `{"body":1}`, "points to http://api.test/new")
		redirect(http.StatusTemporaryRedirect, "/new")
		w.wantCall("order", `{"body":1}`, "moved POST 1")
		redirect(http.StatusTemporaryRedirect, "http://other.test/x")
		w.wantCall("list", `{}`, "points to http://other.test/x")
		if _, calls := w.other.seen(); len(calls) > 0 {
			w.t.Error("another origin was sent the call")
		}
	})
}

func TestLongResultIsCut(t *testing.T) {
	withREST(t, fromDocs, func(w *restWorld) {
		w.wantCall("list", `{}`, `"GET api"},{"type":"text","text":"The result was cut after 7`)
	}, install.Set(func(c *config.Config) { c.Limits.OpenAPIResult = 7 }))
}

func TestURLIsReadAgainAsListsAre(t *testing.T) {
	withREST(t, fromDocs, func(w *restWorld) {
		wantTools(w.t, w.agent, "shop__list shop__order")
		w.awaitNextList()
		if fetches, _ := w.docs.seen(); fetches[len(fetches)-1].Header.Get("If-None-Match") == "" {
			w.t.Error("the document was fetched again without its ETag")
		}
		w.docs.publish(shopAt("http://api.test/v1", "/new: {get: {}}", "/bad: {get: {parameters: [{$ref: x.json}]}}"))
		w.awaitNextList()
		wantTools(w.t, w.agent, "shop__list shop__order shop__get_new")
		if problems := w.agent.Request(wire.MethodListTools, `{}`).Body.At("result", "_meta"); !strings.Contains(string(problems), "get_bad") {
			w.t.Errorf("the list has the problems %s, want get_bad named", problems)
		}
	})
}

func TestNewBaseURLWaitsForApproval(t *testing.T) {
	withREST(t, fromDocs, func(w *restWorld) {
		w.wantCall("list", `{}`, "api.test")
		w.docs.publish(shopAt("http://other.test/first"))
		w.awaitNextList()
		wantTools(w.t, w.agent, "")
		w.wantCall("list", `{}`, "Unknown tool")
		seen := w.manage(http.MethodGet, "/changes", "")
		if diff := seen.Pointer("#/changes/0/diff").Text(); !strings.Contains(diff, "-http://api.test/v1\n+http://other.test/first\n") {
			w.t.Errorf("the manager sees %s, want both URLs", seen)
		}

		w.docs.publish(shopAt("http://other.test/second"))
		w.awaitNextList()
		stale := w.manage(http.MethodPost, "/approve", `{"tools_revision":`+string(seen.At("tools_revision"))+`}`)
		w.wantCall("list", `{}`, "Unknown tool")
		if _, calls := w.other.seen(); len(calls) > 0 || !strings.Contains(string(stale), "changed again") {
			w.t.Errorf("a stale approval gives %s, and the new host has had %d calls", stale, len(calls))
		}
		w.manage(http.MethodPost, "/approve", `{}`)
		w.wantCall("list", `{}`, "GET other.test/second/orders")
	})
}

func TestURLInTheSettingsHoldsWhateverTheDocumentSays(t *testing.T) {
	server := fromDocs
	server.URL = "http://api.test/mine"
	withREST(t, server, func(w *restWorld) {
		w.docs.publish(shopAt("http://other.test"))
		w.awaitNextList()
		w.wantCall("list", `{}`, "GET api.test/mine/orders")
	})
}

func TestFileIsReadAgainAtAReloadAndABadOneChangesNothing(t *testing.T) {
	file := filepath.Join(t.TempDir(), "shop.yaml")
	save := func(document string) {
		if err := os.WriteFile(file, []byte(document), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	save(shopAt("http://api.test"))
	withREST(t, config.Server{OpenAPI: file}, func(w *restWorld) {
		reload := func() {
			if err := w.Declare(w.t.Context(), w.Settings); err != nil {
				w.t.Fatal(err)
			}
		}
		wantTools(w.t, w.agent, "shop__list shop__order")
		save(shopAt("http://api.test", "/new: {get: {}}"))
		w.awaitNextList()
		wantTools(w.t, w.agent, "shop__list shop__order")
		reload()
		wantTools(w.t, w.agent, "shop__list shop__order shop__get_new")
		save("{")
		reload()
		w.wantCall("get_new", `{}`, "GET api.test/new")
	})
}

func TestRulesPinsAndIdentityHoldForOperations(t *testing.T) {
	server := fromDocs
	server.Controls = config.Controls{Pin: true, ForwardIdentity: true, Rules: config.Rules{ReadOnly: true}}
	withREST(t, server, func(w *restWorld) {
		for _, name := range []string{"ana", "bo", "cy"} {
			w.agent = w.Client(w.Join(w.Person(name), "default", store.RoleMember).Secret)
			w.wantCall("list", `{}`, "GET api.test")
		}
		w.wantCall("order", `{}`, "Unknown tool")
		fetches, _ := w.docs.seen()
		_, calls := w.api.seen()
		claims, _ := base64.RawURLEncoding.DecodeString(strings.Split(calls[2].Header.Get("Tollgate-Identity"), ".")[1])
		if !strings.Contains(string(claims), `"http://api.test/v1"`) || !strings.Contains(string(claims), "cy@") || len(fetches) != 1 {
			w.t.Errorf("the API was told %s after %d fetches, want cy and its base URL after one", claims, len(fetches))
		}

		w.docs.publish(shopAt("http://api.test/v1", "/new: {get: {}}"))
		w.awaitNextList()
		wantTools(w.t, w.agent, "shop__list")
		w.manage(http.MethodPost, "/approve", `{}`)
		wantTools(w.t, w.agent, "shop__list shop__get_new")
	})
}

func TestDenyHoldsForANameThatIsCutOrGainsAHash(t *testing.T) {
	server := fromDocs
	server.Deny = []string{"shop__list", "*_delete"}
	withREST(t, server, func(w *restWorld) {
		w.docs.publish(shopAt("http://api.test/v1",
			`/v2/orders: {get: {operationId: list}}`,
			`/members: {delete: {operationId: remove_member_api_v1_organizations__org_id__members__member_id__delete}}`))
		w.awaitNextList()
		wantTools(w.t, w.agent, "shop__order")
	})
}

func TestRelativeServerFollowsADocumentOnlyWithinItsSite(t *testing.T) {
	for to, want := range map[string]string{
		"/openapi.yaml":                "docs.test/v1/orders",
		"http://api.test/openapi.yaml": "docs.test/old/v1/orders",
	} {
		withREST(t, config.Server{OpenAPI: "http://docs.test/old/openapi.yaml"}, func(w *restWorld) {
			w.docs.publish(shopAt("v1"))
			w.api.publish(shopAt("v1"))
			w.docs.answerWith(func(reply http.ResponseWriter, r *http.Request) {
				if r.URL.Path == "/old/openapi.yaml" {
					http.Redirect(reply, r, to, http.StatusMovedPermanently)
					return
				}
				fmt.Fprint(reply, "GET ", r.Host, r.URL.Path)
			})
			w.awaitNextList()
			w.wantCall("list", `{}`, "GET "+want)
		})
	}
}

func TestDenyOfAListedNameOutlastsANamesakeThatComesOrGoes(t *testing.T) {
	const long = "remove_member_api_v1_organizations__org_id__members__member_id__delete"
	first, second := `/a: {delete: {operationId: `+long+`}}`, `/b: {delete: {operationId: `+long+`}}`
	for _, versions := range [][2][]string{{{first}, {first, second}}, {{first, second}, {first}}} {
		withREST(t, fromDocs, func(w *restWorld) {
			w.docs.publish(shopAt("http://api.test/v1", versions[0]...))
			w.awaitNextList()
			listed := regexp.MustCompile(`shop__remove\w+`).FindAllString(w.agent.Tools(), -1)
			rules := workspace.TokenRequest{Name: "careful", Rules: workspace.RulesEdit{Deny: listed}}
			token, err := w.Workspaces.IssueToken(w.t.Context(), install.Admin, "default", rules)
			if err != nil || len(listed) != len(versions[0]) {
				w.t.Fatalf("got %v, with the tools %q", err, listed)
			}

			w.docs.publish(shopAt("http://api.test/v1", versions[1]...))
			w.awaitNextList()
			if got := w.Client(token.Secret).Tools(); strings.Contains(got, "remove") {
				w.t.Errorf("the tools are %s, want none that removes", got)
			}
		})
	}
}
