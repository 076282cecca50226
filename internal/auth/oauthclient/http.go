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
		if body.Decode(&refusal) == nil && refusal.Code != "" {
			return reply, fmt.Errorf("%s answered %s: %w", req.URL, resp.Status, &refusal)
		}
		return reply, fmt.Errorf("%s answered %s", req.URL, resp.Status)
	}
	if err := body.Decode(&reply); err != nil {
		return reply, fmt.Errorf("%s did not answer with the expected JSON of at most 1 MiB: %w", req.URL, err)
	}
	return reply, nil
}

// parseSecure accepts https, and http that stays on this machine (OAuth 2.1,
// section 1.5). It also keeps a server from handing the browser a file: URL.
func parseSecure(name, rawURL string) (*url.URL, error) {
	u, err := url.Parse(rawURL)
	if err != nil || u.Host == "" || (u.Scheme != "https" && !isLoopback(u)) {
		return nil, fmt.Errorf("%s %q must be an https URL, or http on loopback", name, rawURL)
	}
	return u, nil
}

func isLoopback(u *url.URL) bool {
	return u.Scheme == "http" && (u.Hostname() == "localhost" || net.ParseIP(u.Hostname()).IsLoopback())
}
