package oauthclient_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

const (
	wellKnown     = "/.well-known/oauth-protected-resource"
	oauthMetadata = "/.well-known/oauth-authorization-server"
)

// patience is how long a test waits for what should come at once.
const patience = 30 * time.Second

// site is a fake server. Its client can reach no other.
type site struct {
	*http.ServeMux
	url    string
	client *http.Client
}

func newSite(t *testing.T) *site {
	t.Helper()
	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	s := &site{ServeMux: mux, url: server.URL}
	s.client = &http.Client{Transport: onlyHost{server.Listener.Addr().String(), server.Client().Transport}}
	return s
}

type onlyHost struct {
	host string
	next http.RoundTripper
}

func (o onlyHost) RoundTrip(req *http.Request) (*http.Response, error) {
	if req.URL.Host != o.host {
		return nil, errors.New("the request left the fake site")
	}
	return o.next.RoundTrip(req)
}

// answer serves body at path, with ORIGIN replaced by the site's URL.
func (s *site) answer(path string, status int, body string) {
	s.HandleFunc(path, func(w http.ResponseWriter, _ *http.Request) { s.write(w, status, body) })
}

// record is answer that also hands over what each request sent.
func (s *site) record(t *testing.T, path, body string) <-chan recorded {
	requests := make(chan recorded, 1)
	s.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
		sent, err := io.ReadAll(r.Body)
		if err != nil {
			t.Error(err)
		}
		requests <- recorded{authorization: r.Header.Get("Authorization"), body: string(sent)}
		s.write(w, http.StatusOK, body)
	})
	return requests
}

// receive returns the next value of a channel, or fails the test if none comes.
func receive[T any](t *testing.T, values <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-values:
	case <-time.After(patience):
		t.Fatalf("nothing came within %s", patience)
	}
	return value
}

type recorded struct{ authorization, body string }

func (s *site) write(w http.ResponseWriter, status int, body string) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	// The client hangs up on an oversized reply.
	_, _ = io.WriteString(w, s.expand(body))
}

func (s *site) expand(text string) string { return strings.ReplaceAll(text, "ORIGIN", s.url) }

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("err = %v, want it to mention %s", err, part)
	}
}
