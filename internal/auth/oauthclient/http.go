package oauthclient

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
)

const maxReplyBytes = 1 << 20

// fetchJSON sends req and decodes a successful reply. Its errors never quote
// the body, which may hold a secret.
func fetchJSON[T any](client *http.Client, req *http.Request) (T, error) {
	var reply T
	req.Header.Set("Accept", "application/json")
	resp, err := client.Do(req)
	if err != nil {
		return reply, err
	}
	defer func() { _ = resp.Body.Close() }()

	body := json.NewDecoder(io.LimitReader(resp.Body, maxReplyBytes))
	if resp.StatusCode != http.StatusOK && resp.StatusCode != http.StatusCreated {
		var refusal RefusalError
		if err := body.Decode(&refusal); err == nil && refusal.Code != "" {
			return reply, fmt.Errorf("%s answered %s: %w", req.URL, resp.Status, &refusal)
		}
		return reply, fmt.Errorf("%s answered %s", req.URL, resp.Status)
	}
	if err := body.Decode(&reply); err != nil {
		return reply, fmt.Errorf("%s did not answer with the expected JSON of at most 1 MiB: %w", req.URL, err)
	}
	return reply, nil
}

// parseSecure accepts https, and http that stays on this machine (OAuth 2.1, section 1.5).
// It also keeps a server from handing the browser a file: URL. name says in the error which URL this is.
func parseSecure(name, rawURL string) (*url.URL, error) {
	parsed, err := url.Parse(rawURL)
	if err != nil || !isSecure(parsed) {
		return nil, fmt.Errorf("%s %q must be an https URL, or http on loopback", name, rawURL)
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
