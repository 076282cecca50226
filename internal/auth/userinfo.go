package auth

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/flight"
)

const (
	profileTTL = 10 * time.Minute
	// noProfileTTL is for an answer that keeps someone out. It is short, so that they get in once they have verified.
	noProfileTTL = 5 * time.Second
	// forGood keeps an answer as long as there is room for it.
	forGood = time.Duration(math.MaxInt64)
)

// profile is what the issuer's userinfo says of a subject. With no email and no outage, it had nothing to say.
type profile struct {
	// named is the email in oauth.email_claim, and standard the one in "email".
	named, standard markedEmail
	outage          error
	fetchedAt       time.Time
}

func (p profile) email() markedEmail {
	if p.named.address != "" {
		return p.named
	}
	return p.standard
}

// markOf returns what the profile says of this very address.
func (p profile) markOf(address string) mark {
	own := p.email()
	switch {
	case address == p.named.address && p.named.address == p.standard.address:
		return max(p.named.mark, p.standard.mark)
	case address == p.named.address:
		return p.named.mark
	case address == p.standard.address:
		return p.standard.mark
	case own.address != "" && own.mark != unmarked:
		// As silence, this would let someone claim an address, keep the token, and change back to their own.
		return displaced
	case own.mark == unverified:
		return unverified
	}
	return unmarked
}

// profiles asks the issuer's userinfo for what an access token leaves out: the email, or whether it is verified.
type profiles struct {
	Options
	keys    *keySource
	known   *lru.Cache[string, profile]
	flights flight.Group[profile]
}

func newProfiles(options Options, keys *keySource) *profiles {
	known, _ := lru.New[string, profile](cachedCredentials) // It fails only for a size below one.
	return &profiles{Options: options, keys: keys, known: known}
}

// accepts reports whether an address with this mark may pass.
func (p *profiles) accepts(m mark) bool {
	return m == verified || (m == unmarked && !p.OAuth.RequireVerifiedEmail)
}

// email returns the address of a subject whose token has none, as WorkOS's do by default.
func (p *profiles) email(ctx context.Context, token, subject string) (markedEmail, error) {
	found, err := p.get(ctx, token, subject, func(known profile) time.Duration {
		if email := known.email(); email.address != "" && p.accepts(email.mark) {
			return profileTTL
		}
		return noProfileTTL
	})
	return found.email(), err
}

// markOf returns what userinfo says of a token's address. An earlier answer that lets it pass may be maxAge old.
func (p *profiles) markOf(ctx context.Context, token string, who signIn, maxAge time.Duration) (mark, error) {
	found, err := p.get(ctx, token, who.subject, func(known profile) time.Duration {
		if known.outage == nil && p.accepts(known.markOf(who.email)) {
			return maxAge
		}
		return noProfileTTL
	})
	return found.markOf(who.email), err
}

// lifeFunc says how long an answer may be used.
type lifeFunc func(profile) time.Duration

// get asks again once the last answer is older than lifeOf allows.
func (p *profiles) get(ctx context.Context, token, subject string, lifeOf lifeFunc) (profile, error) {
	found, ok := p.known.Get(subject)
	if !ok || p.Now().Sub(found.fetchedAt) >= lifeOf(found) {
		var err error
		if found, err = p.renew(ctx, token, subject); err != nil {
			return profile{}, err
		}
	}
	if found.outage != nil {
		return profile{}, fault.Outage("the issuer's userinfo", found.outage)
	}
	return found, nil
}

func (p *profiles) renew(ctx context.Context, token, subject string) (profile, error) {
	endpoint, err := p.keys.userinfoEndpoint(ctx)
	if err != nil || endpoint == "" {
		return profile{}, err
	}
	return p.flights.Do(ctx, subject, issuerTimeout, func(ctx context.Context) (profile, error) {
		fresh := p.fetch(ctx, endpoint, token, subject)
		fresh.fetchedAt = p.Now()
		p.known.Add(subject, fresh)
		return fresh, nil
	})
}

func (p *profiles) fetch(ctx context.Context, endpoint, token, subject string) profile {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, endpoint, http.NoBody)
	if err != nil {
		return profile{outage: err}
	}
	request.Header.Set("Authorization", "Bearer "+token)
	request.Header.Set("Accept", "application/json")
	// The transport follows no redirect, so the token goes back to its issuer alone.
	response, err := p.Client.Transport.RoundTrip(request)
	if err != nil {
		return profile{outage: err}
	}
	defer response.Body.Close()
	if declines(response.StatusCode) {
		return profile{}
	}
	if response.StatusCode != http.StatusOK {
		return profile{outage: fmt.Errorf("it answered HTTP %d", response.StatusCode)}
	}
	var claims map[string]any
	if err := json.NewDecoder(io.LimitReader(response.Body, maxIssuerBody)).Decode(&claims); err != nil {
		return profile{outage: err}
	}
	// OpenID Connect Core, section 5.3.2.
	if claims["sub"] != subject {
		return profile{}
	}
	return profile{named: readEmail(claims, p.OAuth.EmailClaim), standard: readEmail(claims, standardEmailClaim)}
}

// declines reports whether userinfo will not answer for this token, however often it is asked.
// Many issuers refuse one that was made for another audience.
func declines(status int) bool {
	if status == http.StatusRequestTimeout || status == http.StatusTooManyRequests {
		return false
	}
	return status >= http.StatusBadRequest && status < http.StatusInternalServerError
}
