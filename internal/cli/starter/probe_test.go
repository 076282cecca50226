package starter

import (
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// sell offers a shop the server that handler stands for. With a nil one, nothing listens.
func sell(t *testing.T, handler http.Handler, server Server) (shop Shop, err error) {
	synctest.Test(t, func(t *testing.T) {
		network := pipenet.New(t)
		if handler != nil {
			network.Serve("up.test", handler)
		}
		shop.Site = orbit().Site
		err = shop.Sell(t.Context(), network, server)
	})
	return shop, err
}

const upURL = "http://up.test/mcp"

// behindKey admits only the bearer k1.
func behindKey(server http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer k1" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		server.ServeHTTP(w, r)
	}
}

func bearing(value string) Server {
	return Server{URL: upURL, Headers: []Header{{Name: "Authorization", Value: "Bearer " + value}}}
}

func TestServerThatCannotBeSoldGetsTheWayOn(t *testing.T) {
	page := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "<html>") })
	silent := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	})
	locked := behindKey(install.Echoing("t"))
	withKey := Server{URL: upURL + "?key=hush"}
	for name, row := range map[string]struct {
		handler http.Handler
		server  Server
		want    string
	}{
		"down":           {nil, withKey, "cannot be reached.*Check that it is running"},
		"silent":         {silent, withKey, "did not list its tools within 5s"},
		"a web page":     {page, withKey, "not MCP.*ends in /mcp"},
		"a wrong path":   {http.NotFoundHandler(), withKey, "HTTP 404.*ends in /mcp"},
		"no tools":       {install.Echoing(), withKey, "lists no tools"},
		"no key":         {locked, withKey, `wants credentials.*--header 'Authorization: Bearer \$\{API_KEY\}'`},
		"a wrong key":    {locked, bearing("hush"), "refused the credentials.*--header"},
		"an unset key":   {locked, bearing("${UNSET_KEY}"), "^the header Authorization uses .* UNSET_KEY, which is not set"},
		"a broken key":   {locked, bearing("hush\nX: y"), "^the header Authorization must not hold a line break"},
		"no URL":         {nil, Server{}, "give the server's URL"},
		"no URL's start": {nil, Server{URL: "up.test/hush"}, "^the server's URL must be a URL that starts with http"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := sell(t, row.handler, row.server)
			if err == nil || !regexp.MustCompile(row.want).MatchString(err.Error()) || strings.Contains(err.Error(), "hush") {
				t.Errorf("got the error %v, want one that matches %s and quotes no secret", err, row.want)
			}
		})
	}
}

func TestKeyInAVariableReachesTheServerButNotTheFile(t *testing.T) {
	t.Setenv("UP_KEY", "k1")
	shop, err := sell(t, behindKey(install.Echoing("t")), bearing("${UP_KEY}"))
	if err != nil {
		t.Fatal(err)
	}
	text, err := shop.Settings()
	if err != nil || strings.Contains(text, "k1") || !strings.Contains(text, `Authorization: "Bearer ${UP_KEY}"`) {
		t.Errorf("want the variable in place of the key; got the error %v, and:\n%s", err, text)
	}
	equal(t, "the variables", strings.Join(shop.Server.Variables(), ","), "UP_KEY")
	equal(t, "the count of headers written out", len(shop.Server.WrittenOut()), 0)
	equal(t, "the header written out", bearing("$${TEXT}").WrittenOut()[0], "Authorization")
}

func TestToolsOfAllPagesGetTheNamesThatClientsSee(t *testing.T) {
	up := install.Echoing()
	up.Results[wire.MethodListTools] = func(params wire.Object) string {
		if params.Get("cursor") != nil {
			return `{"tools":[{"name":"last","inputSchema":{"type":"object"}}]}`
		}
		return `{"nextCursor":"2","tools":[{"name":"a\nlisten: \u001b[2J${X}","description":"\u001b[2J\nb: c",` +
			`"inputSchema":{"type":"object"}}]}`
	}
	shop, err := sell(t, up, Server{URL: upURL})
	if err != nil {
		t.Fatal(err)
	}
	if got := strings.Join(shop.Tools, " "); !regexp.MustCompile(`^a_listen_\w+ last$`).MatchString(got) {
		t.Fatalf("the tools are %q, want the first in a safe spelling, and the last", got)
	}
	equal(t, "listen", loaded(t, shop.Settings, asItIs).Listen, config.Default().Listen)
	equal(t, "free's deny", loaded(t, shop.Settings, switchedOn).Plans["free"].Deny[0], shop.Tools[0])
}

func TestHeaderIsANameAndAValue(t *testing.T) {
	var server Server
	equal(t, "the error", server.AddHeader(" X-Key :a: b "), nil)
	wantError(t, server.AddHeader("x-key: c"), "given twice")
	wantError(t, server.AddHeader("X-Key=c"), "write it as 'Name: value'")
	wantError(t, server.AddHeader("Bearer a:b"), "write it as 'Name: value'")
	wantError(t, server.AddHeader("Authorization: Bearer "), "single quotes")
	equal(t, "the count of headers", len(server.Headers), 1)
	equal(t, "the header", server.Headers[0], Header{Name: "X-Key", Value: "a: b"})
}

func TestTollgateLeavesItsPortToAServerThatHasIt(t *testing.T) {
	for url, want := range map[string]string{
		"http://localhost:8080/mcp": secondListen,
		"http://127.0.0.1:8080":     secondListen,
		"http://127.0.0.1:9000/mcp": "",
		"http://up.test:8080/mcp":   "",
	} {
		equal(t, "listen beside "+url, listenBeside(url), want)
	}
}
