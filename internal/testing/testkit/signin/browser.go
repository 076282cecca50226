// Package signin plays the parts of a sign-in at the built-in issuer: a browser, an OAuth client and an inbox.
package signin

import (
	"io"
	"maps"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"
)

// Browser has cookies and no JavaScript. It stays on the page that it has loaded last.
type Browser struct {
	t      testing.TB
	client *http.Client
	// Header goes with every request.
	Header http.Header
	Page
}

// Page is a reply, after its redirects.
type Page struct {
	URL    *url.URL
	Status int
	Reply  http.Header
	HTML   string
	// Callback is set if the browser was sent on to a client.
	Callback *url.URL
}

// NewBrowser returns one that takes a redirect to another port, or out of http, for the way back to a client.
func NewBrowser(t testing.TB, transport http.RoundTripper) *Browser {
	jar, _ := cookiejar.New(nil) // It never fails.
	stopAtClient := func(next *http.Request, earlier []*http.Request) error {
		if next.URL.Scheme != "http" || next.URL.Port() != earlier[0].URL.Port() {
			return http.ErrUseLastResponse
		}
		return nil
	}
	return &Browser{
		t:      t,
		client: &http.Client{Transport: transport, Jar: jar, CheckRedirect: stopAtClient},
		Header: http.Header{},
	}
}

// Open loads a URL.
func (b *Browser) Open(location string) *Browser {
	b.t.Helper()
	return b.load(http.MethodGet, location, nil)
}

// Post sends a form to where the page's forms go.
func (b *Browser) Post(form url.Values) *Browser {
	b.t.Helper()
	return b.load(http.MethodPost, b.URL.Scheme+"://"+b.URL.Host+"/oauth/sign-in", form)
}

// PostHere sends a form to the page itself. pairs are names and values, in turn.
func (b *Browser) PostHere(pairs ...string) *Browser {
	b.t.Helper()
	form := url.Values{}
	for pair := range slices.Chunk(pairs, 2) {
		form.Set(pair[0], pair[1])
	}
	return b.load(http.MethodPost, b.URL.String(), form)
}

// Press sends the form of the button with these words. pairs are further names and values, in turn.
func (b *Browser) Press(words string, pairs ...string) *Browser {
	b.t.Helper()
	form := b.Form(words)
	for pair := range slices.Chunk(pairs, 2) {
		form.Set(pair[0], pair[1])
	}
	return b.Post(form)
}

// Form returns what the button with these words would send.
func (b *Browser) Form(words string) url.Values {
	b.t.Helper()
	for button := range b.document().Descendants() {
		if button.Data != "button" || textOf(button) != words {
			continue
		}
		form := button.Parent
		for form.Data != "form" {
			form = form.Parent
		}
		values := url.Values{}
		for field := range form.Descendants() {
			if name := attribute(field, "name"); name != "" && (field.Data == "input" || field == button) {
				values.Set(name, attribute(field, "value"))
			}
		}
		return values
	}
	b.t.Fatalf("no button says %q in: %s", words, b.Text())
	return nil
}

// Text is what a person reads on the page.
func (b *Browser) Text() string { return textOf(b.document()) }

// Shows ends the test unless the page says each of these.
func (b *Browser) Shows(fragments ...string) *Browser {
	b.t.Helper()
	for _, fragment := range fragments {
		if !strings.Contains(b.Text(), fragment) {
			b.t.Fatalf("want %q on the page (%d, callback %v): %s", fragment, b.Status, b.Callback, b.Text())
		}
	}
	return b
}

// Answer returns what the client has been sent.
func (b *Browser) Answer() url.Values {
	b.t.Helper()
	if b.Callback == nil {
		b.t.Fatalf("the browser is not back at the client, but at: %s", b.Text())
	}
	return b.Callback.Query()
}

// WithKey signs in on the first page.
func (b *Browser) WithKey(key string) *Browser {
	b.t.Helper()
	return b.Press("Sign in with the key", "key", key)
}

// AskForCode asks for a mail on the first page.
func (b *Browser) AskForCode(email string) *Browser {
	b.t.Helper()
	return b.Press("Email me a code", "email", email)
}

// Enter types a mailed code.
func (b *Browser) Enter(code string) *Browser {
	b.t.Helper()
	return b.Press("Sign in", "code", code)
}

func (b *Browser) load(method, location string, form url.Values) *Browser {
	b.t.Helper()
	response, body := send(b.t, b.client, method, location, form.Encode(), b.Header)
	b.Page = Page{
		URL:    response.Request.URL,
		Status: response.StatusCode,
		Reply:  response.Header,
		HTML:   body,
	}
	b.Callback, _ = response.Location() // It is nil without a redirect.
	return b
}

// send returns a response whose body has been read and closed.
func send(
	t testing.TB, client *http.Client, method, location, body string, header http.Header,
) (http.Response, string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, location, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	maps.Copy(request.Header, header)
	response, err := client.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return *response, string(answer)
}

func (b *Browser) document() *html.Node {
	document, _ := html.Parse(strings.NewReader(b.HTML)) // Any text is some document.
	return document
}

func textOf(node *html.Node) string {
	var text strings.Builder
	for inner := range node.Descendants() {
		if inner.Type == html.TextNode {
			text.WriteString(inner.Data)
		}
	}
	return strings.Join(strings.Fields(text.String()), " ")
}

func attribute(node *html.Node, name string) string {
	for _, given := range node.Attr {
		if given.Key == name {
			return given.Val
		}
	}
	return ""
}
