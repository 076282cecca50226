package auth

import (
	"context"
	"slices"
	"time"
)

// spellingTimeout is how long Issuer waits for the issuer. It is short, because there is an answer to fall back on.
const spellingTimeout = time.Second

// SignInEnabled reports whether an issuer is set.
func (a *Authenticator) SignInEnabled() bool { return a.OAuth.Issuer != "" }

// BuiltinScope is the built-in issuer's one scope. What a token opens is decided by its audience.
const BuiltinScope = "access"

// Scopes returns those that clients are told to ask for.
func (a *Authenticator) Scopes() []string {
	if a.Builtin != nil {
		return []string{BuiltinScope}
	}
	return a.OAuth.Scopes
}

// Issuer returns the issuer's URL as its own metadata spells it, because strict clients stop at a difference of even
// one slash (RFC 8414, section 3.3). Until the issuer has been reached, it returns oauth.issuer.
// Sign-in must be enabled.
func (a *Authenticator) Issuer(ctx context.Context) string {
	if a.Builtin != nil {
		return a.PublicURL
	}
	keys := a.jwts.keys.current.Load()
	if keys == nil {
		ctx, cancel := context.WithTimeout(ctx, spellingTimeout)
		defer cancel()
		keys, _ = a.jwts.keys.get(ctx) // The fetch logs its own failure.
	}
	if keys == nil {
		return a.OAuth.Issuer
	}
	return keys.metadata.Issuer
}

// CountKeys returns how many signing keys the issuer publishes. An outside issuer must be set.
func (a *Authenticator) CountKeys(ctx context.Context) (int, error) {
	keys, err := a.jwts.keys.get(ctx)
	if err != nil {
		return 0, err
	}
	return len(keys.keys), nil
}

// CheckIssuer fetches the keys ahead of the first JWT, and logs where the settings and the issuer disagree.
func (a *Authenticator) CheckIssuer(ctx context.Context) {
	if a.jwts == nil {
		return
	}
	keys, err := a.jwts.keys.get(ctx)
	if err != nil {
		return // The fetch logs its own failure.
	}

	if keys.metadata.Issuer != a.OAuth.Issuer {
		a.Log.Warn("oauth.issuer differs from the issuer's own spelling, which is used instead",
			"setting", a.OAuth.Issuer, "issuer", keys.metadata.Issuer)
	}

	offered := keys.metadata.ScopesSupported
	if len(offered) == 0 {
		return // An issuer need not list its scopes.
	}
	for _, scope := range a.OAuth.Scopes {
		if !slices.Contains(offered, scope) {
			a.Log.Warn("the issuer does not list a scope of oauth.scopes, so sign-in may fail with invalid_scope",
				"scope", scope, "offered", offered)
		}
	}
}
