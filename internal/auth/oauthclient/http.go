package oauthclient

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
)

const maxReplyBytes = 1 << 20

// send is client.Do, but its error leaves out the URL's query, which may hold a key.
func send(client *http.Client, req *http.Request) (*http.Response, error) {
	resp, err := client.Do(req)
	if failed, ok := errors.AsType[*url.Error](err); ok {
		failed.URL = withoutQuery(failed.URL)
	}
	return resp, err
}

// fetchJSON sends req and decodes a successful reply. Its errors never quote
// the body, which may hold a secret.
func fetchJSON[T any](client *http.Client, req *http.Request) (T, error) {
	var reply T
	req.Header.Set("Accept", "application/json")
	resp, err := send(client, req)
	if err != nil {
		return reply, err
	}
	defer func() { _ = resp.Body.Close() }()

	location := withoutQuery(req.URL.String())
	body := json.NewDecoder(io.LimitReader(resp.Body, maxReplyBytes))
	if !isSuccess(resp.StatusCode) {
		failure := &replyError{location: location, status: resp.StatusCode}
		var refusal RefusalError
		if err := body.Decode(&refusal); err == nil && refusal.Code != "" {
			failure.refusal = &refusal
		}
		return reply, failure
	}
	if err := body.Decode(&reply); err != nil {
		return reply, fmt.Errorf("%s did not answer with the expected JSON of at most 1 MiB: %w", location, err)
	}
	return reply, nil
}

func isSuccess(status int) bool {
	return status >= http.StatusOK && status < http.StatusMultipleChoices
}

// parseSecure accepts https, and http that stays on this machine (OAuth 2.1, section 1.5).
// It also keeps a server from handing the browser a file: URL. name says in the error which URL this is.
func parseSecure(name, rawURL string) (*url.URL, error) {
	parsed, err := url.Parse(rawURL)
	if err != nil || !isSecure(parsed) {
		return nil, fmt.Errorf("%s %q: %w", name, withoutQuery(rawURL), ErrInsecure)
	}
	return parsed, nil
}

func isSecure(u *url.URL) bool {
	if u.Host == "" {
		return false
	}
	return u.Scheme == "https" || isLoopbackHTTP(u)
}

func isLoopbackHTTP(u *url.URL) bool {
	if u.Scheme != "http" {
		return false
	}
	host := u.Hostname()
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}

// originOf returns a URL's scheme, host and port in their one normal spelling (RFC 6454, section 4).
func originOf(u *url.URL) string {
	defaultPort := ":443"
	if u.Scheme == "http" {
		defaultPort = ":80"
	}
	return u.Scheme + "://" + strings.TrimSuffix(strings.ToLower(u.Host), defaultPort)
}

func sameOrigin(first, second string) bool {
	a, errA := url.Parse(first)
	b, errB := url.Parse(second)
	return errA == nil && errB == nil && originOf(a) == originOf(b)
}

// withoutQuery drops a URL's query and fragment.
func withoutQuery(rawURL string) string {
	if i := strings.IndexAny(rawURL, "?#"); i >= 0 {
		return rawURL[:i]
	}
	return rawURL
}
