package e2e

import (
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// visitor is a browser reduced to cookies, redirects and forms, for tests that look at those.
type visitor struct {
	t      testing.TB
	url    string
	client *http.Client
	// at is where the last request ended, and cookies are all that were ever set.
	at      *url.URL
	cookies []*http.Cookie
}

func newVisitor(t testing.TB, base string) *visitor {
	v := &visitor{t: t, url: base}
	v.client = &http.Client{Jar: must(cookiejar.New(nil)), Transport: v}
	return v
}

// RoundTrip notes the cookies of every reply, also of the redirects that are followed.
func (v *visitor) RoundTrip(request *http.Request) (*http.Response, error) {
	reply, err := web.Transport.RoundTrip(request)
	if err == nil {
		v.cookies = append(v.cookies, reply.Cookies()...)
	}
	return reply, err
}

// do takes a URL, or a path on Tollgate. It follows redirects, and returns the last page with its HTML unescaped.
func (v *visitor) do(method, target string, form url.Values, header ...string) *response {
	v.t.Helper()
	if strings.HasPrefix(target, "/") {
		target = v.url + target
	}
	request := must(http.NewRequestWithContext(bounded(v.t), method, target, strings.NewReader(form.Encode())))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for pair := range slices.Chunk(header, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	reply, err := v.client.Do(request)
	if err != nil {
		v.t.Fatal(err)
	}
	defer reply.Body.Close()
	page := must(io.ReadAll(reply.Body))
	v.at = reply.Request.URL
	return &response{
		t:      v.t,
		status: reply.StatusCode,
		header: reply.Header,
		read:   true,
		raw:    html.UnescapeString(string(page)),
	}
}

func (v *visitor) get(target string) *response {
	v.t.Helper()
	return v.do("GET", target, nil)
}

// post takes a form's names and values in turn.
func (v *visitor) post(target string, pairs ...string) *response {
	v.t.Helper()
	form := url.Values{}
	for pair := range slices.Chunk(pairs, 2) {
		form.Set(pair[0], pair[1])
	}
	return v.do("POST", target, form)
}

// withKey signs in to the dashboard with an API key.
func (v *visitor) withKey(key string) *visitor {
	v.t.Helper()
	v.post("/login", "do", "key", "key", key).expect(200, "Sign out")
	return v
}

// signIn goes through the pages of the fake issuer.
func (v *visitor) signIn(email string) *response {
	v.t.Helper()
	v.get("/login/start").expect(200)
	return v.post(v.at.String(), "email", email)
}

var providerPrompt = regexp.MustCompile(`name="prompt" value="(\w+)"`)

// passProvider fills in oidc-provider's pages, from the one that is given.
func (v *visitor) passProvider(page *response, login string) *response {
	v.t.Helper()
	const mostPrompts = 10
	for range mostPrompts {
		prompt := providerPrompt.FindStringSubmatch(page.body())
		if prompt == nil {
			return page
		}
		page = v.post(v.at.String(), "prompt", prompt[1], "login", login, "password", "any")
	}
	v.t.Fatalf("the provider still asks after %d pages, want it to be done:\n%s", mostPrompts, page.body())
	return nil
}

// stopAt has the visitor return a redirect to this path, unfollowed.
func (v *visitor) stopAt(path string) {
	v.client.CheckRedirect = func(next *http.Request, _ []*http.Request) error {
		if next.URL.Path == path {
			v.client.CheckRedirect = nil
			return http.ErrUseLastResponse
		}
		return nil
	}
}
