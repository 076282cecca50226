package upstream

import (
	"cmp"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"slices"
	"sync"
	"sync/atomic"
)

const (
	// RFC 6265 §6.1 asks a client to keep at least this much for one host. A session keeps no more.
	maxCookies    = 50
	maxCookieSize = 4096
)

// cookies holds those of one MCP session. Load balancers use them to send all its requests to the same instance.
type cookies struct {
	// jar is nil until the server sets a cookie, as most never do.
	jar atomic.Pointer[cookiejar.Jar]

	mu sync.Mutex // Guards the fields below.
	// kept holds the name, domain and path of each cookie in the jar.
	kept map[[3]string]bool
	// frozen is set for a session that serves all callers, where one caller's cookie must not go with another's call.
	frozen bool
}

// addTo returns a request's header with the session's cookies after any that the settings give.
func (c *cookies) addTo(header http.Header, target *url.URL) http.Header {
	jar := c.jar.Load()
	if jar == nil {
		return header
	}
	request := http.Request{Header: header.Clone()}
	for _, cookie := range jar.Cookies(asAddressed(target, header)) {
		request.AddCookie(cookie)
	}
	return request.Header
}

// keep takes the cookies that a reply sets or deletes.
func (c *cookies) keep(reply *http.Response, target *url.URL, sent http.Header) {
	if len(reply.Header["Set-Cookie"]) == 0 {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.frozen {
		return
	}
	if c.kept == nil {
		jar, _ := cookiejar.New(nil) // It never fails. It needs no list of public suffixes, having one origin.
		c.jar.Store(jar)
		c.kept = map[[3]string]bool{}
	}
	accepted := slices.DeleteFunc(reply.Cookies(), func(cookie *http.Cookie) bool { return !c.makeRoom(cookie) })
	c.jar.Load().SetCookies(asAddressed(target, sent), accepted)
}

// makeRoom reports whether the jar may take a cookie. The lock must be held.
func (c *cookies) makeRoom(cookie *http.Cookie) bool {
	key := [3]string{cookie.Name, cookie.Domain, cookie.Path}
	isFull := len(c.kept) >= maxCookies && !c.kept[key]
	if isFull || len(cookie.Raw) > maxCookieSize {
		return false
	}
	c.kept[key] = true
	return true
}

// freeze keeps the cookies that there are, and takes no more.
func (c *cookies) freeze() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.frozen = true
}

// asAddressed returns the URL as the server sees it, whose host the settings may give in a header.
func asAddressed(target *url.URL, header http.Header) *url.URL {
	addressed := *target
	addressed.Host = cmp.Or(header.Get("Host"), target.Host)
	return &addressed
}
