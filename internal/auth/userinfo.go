package auth

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/flight"
)

const (
	profileTTL = 10 * time.Minute
	// noProfileTTL is short, so that someone who has just verified their address gets in.
	noProfileTTL = 5 * time.Second
)

// profile is what the issuer's userinfo says of a subject. With no email and no outage, it had nothing to say.
type profile struct {
	email      string
	unverified bool
	outage     error
	staleAt    time.Time
}

// profiles finds the email of people whose access tokens have none, as WorkOS's do by default.
type profiles struct {
	Options
	known   *lru.Cache[string, profile]
	flights flight.Group[profile]
}

func newProfiles(options Options) *profiles {
	known, _ := lru.New[string, profile](cachedCredentials) // It fails only for a size below one.
	return &profiles{Options: options, known: known}
}

func (p *profiles) get(ctx context.Context, endpoint, token, subject string) (profile, error) {
	found, ok := p.known.Get(subject)
	if !ok || !p.Now().Before(found.staleAt) {
		var err error
		if found, err = p.flights.Do(ctx, subject, issuerTimeout, func(ctx context.Context) (profile, error) {
			fresh := p.fetch(ctx, endpoint, token, subject)
			if fresh.staleAt = p.Now().Add(profileTTL); fresh.email == "" || fresh.unverified {
				fresh.staleAt = p.Now().Add(noProfileTTL)
			}
			p.known.Add(subject, fresh)
			return fresh, nil
		}); err != nil {
			return profile{}, err
		}
	}
	if found.outage != nil {
		return profile{}, fault.Outage("the issuer's userinfo", found.outage)
	}
	return found, nil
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
	var claims map[string]any
	switch status := response.StatusCode; {
	case status >= http.StatusInternalServerError || status == http.StatusTooManyRequests:
		return profile{outage: fmt.Errorf("it answered HTTP %d", status)}
	case status != http.StatusOK:
		return profile{} // Many issuers refuse a token that was made for another audience.
	}
	if err := json.NewDecoder(io.LimitReader(response.Body, maxIssuerBody)).Decode(&claims); err != nil {
		return profile{outage: err}
	}
	// OpenID Connect Core, section 5.3.2.
	if claims["sub"] != subject {
		return profile{}
	}
	var found profile
	if found.email, found.unverified = readEmail(claims, p.OAuth.EmailClaim); found.email == "" {
		found.email, found.unverified = readEmail(claims, "email")
	}
	return found
}
