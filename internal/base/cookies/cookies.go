// Package cookies sets and reads the cookies of one site, always with the safe attributes.
package cookies

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

// Site is the origin that cookies belong to.
type Site struct {
	secure bool
	port   string
}

// At returns the site at a URL.
func At(publicURL string) Site {
	parsed, err := url.Parse(publicURL)
	if err != nil {
		return Site{}
	}
	return Site{secure: parsed.Scheme == "https", port: parsed.Port()}
}

// Name adds the port to a name, since browsers share cookies among a host's ports (RFC 6265, section 8.5).
// Over HTTPS, the prefix __Host- keeps a neighbouring domain from planting one.
func (s Site) Name(name string) string {
	if s.port != "" {
		name += "_" + s.port
	}
	if s.secure {
		return "__Host-" + name
	}
	return name
}

// Set uses Lax, since another site's redirect back must carry the cookies.
func (s Site) Set(w http.ResponseWriter, name, value string, life time.Duration) {
	http.SetCookie(w, &http.Cookie{
		Name:     s.Name(name),
		Value:    value,
		Path:     "/",
		MaxAge:   int(life.Seconds()),
		HttpOnly: true,
		Secure:   s.secure,
		SameSite: http.SameSiteLaxMode,
	})
}

// Clear has the browser forget a cookie.
func (s Site) Clear(w http.ResponseWriter, name string) { s.Set(w, name, "", -time.Second) }

// Get returns "" for a cookie that the browser has not sent.
func (s Site) Get(r *http.Request, name string) string {
	cookie, err := r.Cookie(s.Name(name))
	if err != nil {
		return ""
	}
	return cookie.Value
}

// partSize leaves room for a name within the 4,096 bytes that browsers keep of a cookie (RFC 6265, section 6.1).
const partSize = 3800

func partName(name string, part int) string { return name + "_" + strconv.Itoa(part) }

// SetLong is Set for a value that may need several cookies. The name must not be in use.
func (s Site) SetLong(w http.ResponseWriter, name, value string, life time.Duration) {
	for part := 0; value != ""; part++ {
		size := min(len(value), partSize)
		s.Set(w, partName(name, part), value[:size], life)
		value = value[size:]
	}
}

// TakeLong returns what SetLong has left, and has the browser forget it.
func (s Site) TakeLong(w http.ResponseWriter, r *http.Request, name string) string {
	var whole strings.Builder
	for part := 0; ; part++ {
		value := s.Get(r, partName(name, part))
		if value == "" {
			return whole.String()
		}
		whole.WriteString(value)
		s.Clear(w, partName(name, part))
	}
}
