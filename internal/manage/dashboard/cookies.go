package dashboard

import (
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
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

func (v *visit) setCookie(name, value string, life time.Duration) {
	v.site.jar.Set(v.echo.Response(), name, value, life)
}

func (v *visit) clearCookie(name string) { v.site.jar.Clear(v.echo.Response(), name) }

func (v *visit) cookie(name string) string { return v.site.jar.Get(v.echo.Request(), name) }

// keep leaves a value with the browser, which can neither read nor change it, so that any replica can go on with it.
// The value has an expiry of its own, since a browser need not obey Max-Age.
func keep[T any](v *visit, name string, value T, life time.Duration) {
	sealed, err := keyring.SealUntil(v.site.cookies, value, v.Now().Add(life), name)
	v.fail(err)
	v.setCookie(name, sealed, life)
}

// peek returns what keep left, unless it has been changed or has expired.
func peek[T any](v *visit, name string) (value T, ok bool) {
	return keyring.OpenAt[T](v.site.cookies, v.cookie(name), v.Now(), name)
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
