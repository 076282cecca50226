// Package fakeissuer is a local OAuth 2.1 authorization server for tests, as an outside issuer.
// It signs in anyone under any email and keeps its state in memory,
// so it must never guard anything real.
package fakeissuer

import (
	"fmt"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
)

const (
	authorizePath = "/authorize"
	tokenPath     = "/token"
	registerPath  = "/register"
	revokePath    = "/revoke"
	userinfoPath  = "/userinfo"
	jwksPath      = "/jwks.json"

	codeLifetime    = time.Minute
	accessLifetime  = time.Hour
	refreshLifetime = 30 * 24 * time.Hour

	// maxEntries bounds each of clients, codes and refresh tokens; the oldest go first.
	maxEntries = 1024
	// maxRequestBytes bounds a body or a query, and so the size of an entry.
	maxRequestBytes = 16 << 10
)

// Options configures an Issuer.
type Options struct {
	// URL is the issuer identifier. It may have a path.
	URL string
	// Now is the clock; nil means time.Now.
	Now func() time.Time
	// Verified, if not nil, takes email_verified out of the tokens and decides what userinfo says of an address,
	// as at an issuer whose tokens have only the claims that were added by hand.
	Verified func(email string) bool
}

// Issuer is the authorization server. Give it requests with their whole paths: those under its URL and, if that has a
// path, /.well-known/NAME/PATH too.
type Issuer struct {
	url     string
	now     func() time.Time
	keys    keys
	handler http.Handler
	// verified is nil when every address counts as verified.
	verified func(email string) bool

	clients       *lru.Cache[string, client]
	codes         *vault
	refreshTokens *vault
}

// New returns an Issuer with a fresh signing key.
func New(opts Options) (*Issuer, error) {
	u, err := url.Parse(opts.URL)
	if err != nil || !isWebURL(u) || strings.ContainsAny(opts.URL, "?#") {
		return nil, fmt.Errorf("issuer %q is not an http(s) URL without a query or fragment", opts.URL)
	}
	signingKeys, err := newKeys()
	if err != nil {
		return nil, fmt.Errorf("make a signing key: %w", err)
	}
	now := opts.Now
	if now == nil {
		now = time.Now
	}

	s := &Issuer{
		url:           opts.URL,
		now:           now,
		keys:          signingKeys,
		verified:      opts.Verified,
		clients:       newTable[client](),
		codes:         newVault("code", codeLifetime, now),
		refreshTokens: newVault("refresh token", refreshLifetime, now),
	}
	prefix := path.Join("/", u.EscapedPath())
	s.handler = http.MaxBytesHandler(s.routes(prefix), maxRequestBytes)
	return s, nil
}

func isWebURL(u *url.URL) bool {
	isHTTP := u.Scheme == "http" || u.Scheme == "https"
	return isHTTP && u.Host != ""
}

// newTable returns a table that holds up to maxEntries values, and is safe for concurrent use.
func newTable[V any]() *lru.Cache[string, V] {
	table, _ := lru.New[string, V](maxEntries) // It fails only for a size below one.
	return table
}

// ServeHTTP implements http.Handler.
func (s *Issuer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// Tokens must not be cached (RFC 6749, section 5.1). Nor may the keys be, since they change at each start.
	w.Header().Set("Cache-Control", "no-store")
	s.handler.ServeHTTP(w, r)
}

func (s *Issuer) routes(prefix string) http.Handler {
	prefix = strings.TrimSuffix(prefix, "/")
	mux := http.NewServeMux()
	mux.HandleFunc("GET "+prefix+authorizePath, s.authorize)
	mux.HandleFunc("POST "+prefix+authorizePath, s.authorize)
	mountAPI(mux, prefix+tokenPath, s.token, http.MethodPost)
	mountAPI(mux, prefix+registerPath, s.register, http.MethodPost)
	mountAPI(mux, prefix+revokePath, s.revoke, http.MethodPost)
	mountAPI(mux, prefix+userinfoPath, s.userinfo, http.MethodGet, http.MethodPost)
	mountAPI(mux, prefix+jwksPath, s.jwks, http.MethodGet)
	for _, wellKnown := range []string{"/.well-known/oauth-authorization-server", "/.well-known/openid-configuration"} {
		mountAPI(mux, prefix+wellKnown, s.metadata, http.MethodGet)
		if prefix != "" {
			mountAPI(mux, wellKnown+prefix, s.metadata, http.MethodGet)
		}
	}
	return mux
}
