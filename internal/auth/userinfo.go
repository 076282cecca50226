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

// How long an answer from userinfo is used again.
const (
	// profileTTL is for an answer that gives an email which may pass.
	profileTTL = 10 * time.Minute
	// noProfileTTL is for an answer that keeps someone out. It is short, so that they get in once they have verified.
	noProfileTTL = 5 * time.Second
	// anyAge uses an answer for as long as the cache has room for it.
	anyAge = time.Duration(math.MaxInt64)
	// askAgain uses no earlier answer.
	askAgain = time.Duration(0)
)

// profile is what the issuer's userinfo says about a subject. With no email and no outage, it had nothing to say.
type profile struct {
	// named is the email in the claim that oauth.email_claim names.
	named markedEmail
	// standard is the email in the claim "email".
	standard markedEmail
	// outage is why userinfo could not be asked. It is cached too, which spares an issuer that is in trouble.
	outage    error
	fetchedAt time.Time
}

// email returns the subject's own email.
func (p profile) email() markedEmail {
	if p.named.address != "" {
		return p.named
	}
	return p.standard
}

// markOf returns what the profile says about this very address.
func (p profile) markOf(address string) mark {
	isNamed := address == p.named.address
	isStandard := address == p.standard.address
	switch {
	case isNamed && isStandard:
		return max(p.named.mark, p.standard.mark)
	case isNamed:
		return p.named.mark
	case isStandard:
		return p.standard.mark
	}

	// The profile does not have the address.
	own := p.email()
	switch {
	case own.address != "" && own.mark != unmarked:
		// If this counted as "nothing said", someone could change their email to another's, get a JWT with it, and
		// change it back before Tollgate asks.
		return displaced
	case own.mark == unverified:
		return unverified
	}
	return unmarked
}

// profiles asks the issuer's userinfo for what an access token leaves out: the email, or whether it is verified.
type profiles struct {
	Options
	keys *keySource
	// known and flights are by subject.
	known   *lru.Cache[string, profile]
	flights flight.Group[profile]
}

func newProfiles(options Options, keys *keySource) *profiles {
	known, _ := lru.New[string, profile](cachedCredentials) // It fails only for a size below one.
	return &profiles{Options: options, keys: keys, known: known}
}

// accepts reports whether an address with this mark may pass.
func (p *profiles) accepts(said mark) bool {
	if said == unmarked {
		return !p.OAuth.RequireVerifiedEmail
	}
	return said == verified
}

// email returns the address of a subject whose token has none. By default, WorkOS's tokens have none.
func (p *profiles) email(ctx context.Context, token, subject string) (markedEmail, error) {
	lifeOf := func(known profile) time.Duration {
		email := known.email()
		if email.address != "" && p.accepts(email.mark) {
			return profileTTL
		}
		return noProfileTTL
	}
	found, err := p.get(ctx, token, subject, lifeOf)
	return found.email(), err
}

// markOf returns what userinfo says about a token's address. An earlier answer that lets it pass may be maxAge old.
func (p *profiles) markOf(ctx context.Context, token string, who signIn, maxAge time.Duration) (mark, error) {
	lifeOf := func(known profile) time.Duration {
		if known.outage == nil && p.accepts(known.markOf(who.email)) {
			return maxAge
		}
		return noProfileTTL
	}
	found, err := p.get(ctx, token, who.subject, lifeOf)
	return found.markOf(who.email), err
}

// lifeFunc says how long an answer may be used.
type lifeFunc func(profile) time.Duration

// get returns a subject's profile. It asks again once the last answer is older than lifeOf allows.
func (p *profiles) get(ctx context.Context, token, subject string, lifeOf lifeFunc) (profile, error) {
	found, known := p.known.Get(subject)
	fresh := known && p.Now().Sub(found.fetchedAt) < lifeOf(found)
	if !fresh {
		renewed, err := p.renew(ctx, token, subject)
		if err != nil {
			return profile{}, err
		}
		found = renewed
	}
	if found.outage != nil {
		return profile{}, fault.Outage("the issuer's userinfo", found.outage)
	}
	return found, nil
}

// renew asks userinfo and remembers the answer. Concurrent requests of one subject share one question.
func (p *profiles) renew(ctx context.Context, token, subject string) (profile, error) {
	endpoint, err := p.keys.userinfoEndpoint(ctx)
	if err != nil {
		return profile{}, err
	}
	if endpoint == "" {
		return profile{}, nil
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

	// Unlike the client, its transport follows no redirect. So the token goes back to its issuer alone.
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
	body := io.LimitReader(response.Body, maxIssuerBody)
	if err := json.NewDecoder(body).Decode(&claims); err != nil {
		return profile{outage: err}
	}
	// An answer about another subject must not be used (OpenID Connect Core, section 5.3.2).
	if claims["sub"] != subject {
		return profile{}
	}
	return profile{
		named:    readEmail(claims, p.OAuth.EmailClaim),
		standard: readEmail(claims, standardEmailClaim),
	}
}

// declines reports whether userinfo will not answer for this token, however often it is asked.
// Many issuers refuse one that was made for another audience.
func declines(status int) bool {
	if status == http.StatusRequestTimeout || status == http.StatusTooManyRequests {
		return false
	}
	return status >= http.StatusBadRequest && status < http.StatusInternalServerError
}
