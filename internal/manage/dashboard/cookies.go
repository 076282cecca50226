package dashboard

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const (
	// sessionCookie holds the secret of a dashboard session.
	sessionCookie = "tollgate_session"
	// noticeCookie holds what the next page is to tell.
	noticeCookie = "tollgate_notice"
	// These two hold a journey: to sign in, and to connect an account at a server.
	signInCookie  = "tollgate_sign_in"
	connectCookie = "tollgate_connect"

	noticeLife  = time.Minute
	attemptLife = 15 * time.Minute
)

func (s *site) secure() bool { return strings.HasPrefix(s.Settings.PublicURL, "https:") }

// cookieName adds the port to a name, since browsers share cookies among a host's ports (RFC 6265, section 8.5).
// Over HTTPS, the prefix __Host- keeps a neighbouring domain from planting one.
func (s *site) cookieName(name string) string {
	if public, err := url.Parse(s.Settings.PublicURL); err == nil && public.Port() != "" {
		name += "_" + public.Port()
	}
	if s.secure() {
		return "__Host-" + name
	}
	return name
}

// setCookie uses Lax, since an issuer's redirect back must carry the cookies.
func (v *visit) setCookie(name, value string, life time.Duration) {
	v.echo.SetCookie(&http.Cookie{
		Name:     v.site.cookieName(name),
		Value:    value,
		Path:     "/",
		MaxAge:   int(life.Seconds()),
		HttpOnly: true,
		Secure:   v.site.secure(),
		SameSite: http.SameSiteLaxMode,
	})
}

func (v *visit) clearCookie(name string) { v.setCookie(name, "", -time.Second) }

func (v *visit) cookie(name string) string {
	cookie, err := v.echo.Cookie(v.site.cookieName(name))
	if err != nil {
		return ""
	}
	return cookie.Value
}

// kept is what a sealed cookie holds. It has an expiry of its own, since a browser need not obey Max-Age.
type kept[T any] struct {
	Value   T
	Expires time.Time
}

// keep leaves a value with the browser, which can neither read nor change it, so that any replica can go on with it.
func keep[T any](v *visit, name string, value T, life time.Duration) {
	plain, err := json.Marshal(kept[T]{Value: value, Expires: v.Now().Add(life)})
	v.fail(err)
	v.setCookie(name, v.site.cookies.Seal(plain, name), life)
}

// peek returns what keep left, unless it has been changed or has expired.
func peek[T any](v *visit, name string) (value T, ok bool) {
	plain, err := v.site.cookies.Open(v.cookie(name), name)
	if err != nil {
		return value, false
	}
	var found kept[T]
	if err := json.Unmarshal(plain, &found); err != nil {
		return value, false
	}
	if !v.Now().Before(found.Expires) {
		return value, false
	}
	return found.Value, true
}

// tell leaves a notice for the next page.
func (v *visit) tell(notice string) {
	const longest = 500 // A cookie holds 4 KiB.
	if notice == "" {
		return
	}
	letters := []rune(notice)
	letters = letters[:min(len(letters), longest)]
	keep(v, noticeCookie, string(letters), noticeLife)
}

// Notice returns what the page before this one has to tell.
func (v *visit) Notice() string {
	notice, ok := peek[string](v, noticeCookie)
	if ok {
		v.clearCookie(noticeCookie)
	}
	return notice
}
