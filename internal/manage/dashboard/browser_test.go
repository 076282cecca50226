package dashboard_test

import (
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

// browser keeps cookies, and follows no redirects.
type browser struct {
	*install.Install
	t       *testing.T
	cookies map[string]*http.Cookie
	// header goes with every request.
	header http.Header
}

func withBrowser(t *testing.T, test func(b *browser), options ...install.Option) {
	synctest.Test(t, func(t *testing.T) {
		test(&browser{
			Install: install.Start(t, options...),
			t:       t,
			cookies: map[string]*http.Cookie{},
			header:  http.Header{},
		})
	})
}

// shown is what came back for a request.
type shown struct {
	t       *testing.T
	request string
	status  int
	header  http.Header
	html    string
}

func (b *browser) get(path string) shown {
	b.t.Helper()
	return b.send(http.MethodGet, path, "")
}

// post sends a form, whose fields are names and values in turn.
func (b *browser) post(path, do string, fields ...string) shown {
	b.t.Helper()
	form := url.Values{"do": {do}}
	for field := range slices.Chunk(fields, 2) {
		form.Set(field[0], field[1])
	}
	return b.send(http.MethodPost, path, form.Encode())
}

func (b *browser) signIn(key string) {
	b.t.Helper()
	b.post("/login", "key", "key", key).leadsTo("/")
}

func (b *browser) send(method, path, form string) shown {
	b.t.Helper()
	request, err := http.NewRequestWithContext(b.t.Context(), method, install.URL+path, strings.NewReader(form))
	if err != nil {
		b.t.Fatal(err)
	}
	request.Header = b.header.Clone()
	for _, cookie := range b.cookies {
		request.AddCookie(cookie)
	}
	response, err := b.Network.RoundTrip(request)
	if err != nil {
		b.t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		b.t.Fatal(err)
	}
	for _, cookie := range response.Cookies() {
		b.cookies[cookie.Name] = cookie
		if cookie.MaxAge < 0 {
			delete(b.cookies, cookie.Name)
		}
	}
	return shown{
		t:       b.t,
		request: method + " " + path + " " + form,
		status:  response.StatusCode,
		header:  response.Header,
		html:    string(body),
	}
}

// has checks the status, and that the page's source holds each of the texts.
func (s shown) has(status int, texts ...string) shown {
	s.t.Helper()
	lacks := func(text string) bool { return !strings.Contains(s.html, text) }
	if s.status != status || slices.ContainsFunc(texts, lacks) {
		s.t.Errorf("%s\nwant %d with %q, got %d:\n%s", s.request, status, texts, s.status, s.main())
	}
	return s
}

func (s shown) lacks(text string) {
	s.t.Helper()
	if strings.Contains(s.html, text) {
		s.t.Errorf("%s\nwant no %q, got:\n%s", s.request, text, s.main())
	}
}

func (s shown) leadsTo(path string) {
	s.t.Helper()
	if got := s.header.Get("Location"); s.status != http.StatusSeeOther || got != path {
		s.t.Errorf("%s\nwant 303 to %q, got %d to %q:\n%s", s.request, path, s.status, got, s.main())
	}
}

// main leaves out what comes before every page.
func (s shown) main() string { return s.html[max(0, strings.Index(s.html, "<main")):] }
