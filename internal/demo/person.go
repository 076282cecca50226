package demo

import (
	"context"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"

	"github.com/tollgate-mcp/tollgate/internal/notify/mailer"
)

// mailbox prints each mail in place of sending it.
type mailbox struct {
	out    io.Writer
	latest atomic.Pointer[mailer.Message]
}

func (m *mailbox) deliver(_ context.Context, message mailer.Message) error {
	m.latest.Store(&message)
	_, err := fmt.Fprintf(m.out, "    Mail to %s: %s\n", message.To, message.Subject)
	return err
}

// code returns the digits that the latest subject starts with.
func (m *mailbox) code() string { return strings.Fields(m.latest.Load().Subject)[0] }

// The walk needs little of a page, and knows the few that it meets.
var (
	hiddenField = regexp.MustCompile(`<input type="hidden" name="(\w+)" value="([^"]*)"`)
	formAction  = regexp.MustCompile(`<form method="post" action="([^"]*)"`)
	pageNote    = regexp.MustCompile(`<p class="note[^>]*>([^<]*)`)
	pageTitle   = regexp.MustCompile(`<title>([^<]*)`)
	pageNotice  = regexp.MustCompile(`<p class="toast[^>]*>([^<]*)`)
	signInLink  = regexp.MustCompile(`<a class="button[^"]*" href="([^"]*)"`)
	planName    = regexp.MustCompile(`<p class="figure">(\S*)`)
	planEnd     = regexp.MustCompile(`<p class="soft-text">([^<]*)`)
	newToken    = regexp.MustCompile(`<code data-text>(mwt_[^<]*)`)
	tokenID     = regexp.MustCompile(`value="revoke"><input type="hidden" name="subject" value="([^"]*)"`)
)

// browser goes through the pages as a person would.
type browser struct {
	http *http.Client
	site string
	page string
	// callback is set once a page has sent it back to the client.
	callback *url.URL
}

func newBrowser(site string) *browser {
	b := &browser{site: site}
	jar, _ := cookiejar.New(nil) // It never fails.
	b.http = &http.Client{Jar: jar, CheckRedirect: func(next *http.Request, _ []*http.Request) error {
		if !strings.HasPrefix(next.URL.String(), redirectURI) {
			return nil
		}
		b.callback = next.URL
		return http.ErrUseLastResponse
	}}
	return b
}

// find returns the text that the page has in a pattern's first group.
func (b *browser) find(pattern *regexp.Regexp) string {
	match := pattern.FindStringSubmatch(b.page)
	if match == nil {
		return ""
	}
	return html.UnescapeString(match[1])
}

// submit sends the page's hidden fields with these.
func (b *browser) submit(ctx context.Context, form url.Values) error {
	for _, field := range hiddenField.FindAllStringSubmatch(b.page, -1) {
		if !form.Has(field[1]) {
			form.Set(field[1], html.UnescapeString(field[2]))
		}
	}
	return b.load(ctx, http.MethodPost, b.site+b.find(formAction), form)
}

func (b *browser) load(ctx context.Context, method, location string, form url.Values) error {
	request, err := http.NewRequestWithContext(ctx, method, location, strings.NewReader(form.Encode()))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := b.http.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	b.page = string(page)
	if response.StatusCode >= http.StatusBadRequest {
		return fmt.Errorf("the page answered %s: %s", response.Status, b.find(pageNote))
	}
	return err
}
