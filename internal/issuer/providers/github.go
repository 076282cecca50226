package providers

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
)

const (
	gitHubURL    = "https://github.com"
	gitHubAPIURL = "https://api.github.com"
	// mostEmailPages is far more than anyone's addresses fill.
	mostEmailPages = 10
)

// gitHub has no ID token, so its API is asked.
type gitHub struct{ *Provider }

type gitHubEmail struct {
	Email    string `json:"email"`
	Primary  bool   `json:"primary"`
	Verified bool   `json:"verified"`
}

func (g gitHub) api() string {
	switch {
	case g.APIURL != "":
		return strings.TrimSuffix(g.APIURL, "/")
	case g.Issuer == gitHubURL:
		return gitHubAPIURL
	}
	return g.Issuer + "/api/v3" // GitHub Enterprise Server
}

func (g gitHub) endpoints(context.Context) (endpoints, error) {
	base := g.Issuer + "/login/oauth"
	return endpoints{
		Endpoint: oauth2.Endpoint{
			AuthURL:   base + "/authorize",
			TokenURL:  base + "/access_token",
			AuthStyle: oauth2.AuthStyleInParams,
		},
		scopes: []string{"user:email"},
		issuer: base,
	}, nil
}

// check expects a refusal, since it brings no token.
func (g gitHub) check(ctx context.Context) error {
	_, _, err := g.get(ctx, g.api()+"/user", "")
	reply, isReply := errors.AsType[statusError](err)
	if isReply && (reply.status == http.StatusUnauthorized || reply.status == http.StatusForbidden) {
		return nil
	}
	return err
}

// identify names the person by their number, since a login can pass to someone else.
func (g gitHub) identify(ctx context.Context, token *oauth2.Token, _ string) (Person, error) {
	type user struct {
		ID json.Number `json:"id"`
	}
	found, _, err := getJSON[user](ctx, g.Provider, g.api()+"/user", token.AccessToken)
	if err != nil {
		return Person{}, g.outage(err)
	}
	emails, err := g.emails(ctx, token.AccessToken)
	if err != nil {
		return Person{}, g.outage(fmt.Errorf("%w; a GitHub App needs the permission to read email addresses", err))
	}
	var best gitHubEmail
	if len(emails) > 0 {
		best = slices.MaxFunc(emails, func(a, b gitHubEmail) int { return g.rank(a) - g.rank(b) })
	}
	return Person{Subject: found.ID.String(), Email: best.Email, Doubt: g.doubtUnless(best.Verified, best.Email)}, nil
}

// rank prefers an address that GitHub can vouch for, and then the primary one.
func (g gitHub) rank(candidate gitHubEmail) (rank int) {
	if candidate.Verified && g.Covers(emailaddr.Normalize(candidate.Email)) {
		rank += 2
	}
	if candidate.Primary {
		rank++
	}
	return rank
}

// emails leaves out the addresses that GitHub makes up for commits, which no mail reaches.
func (g gitHub) emails(ctx context.Context, token string) (all []gitHubEmail, _ error) {
	for page := 1; page <= mostEmailPages; page++ {
		location := fmt.Sprintf("%s/user/emails?per_page=100&page=%d", g.api(), page)
		emails, header, err := getJSON[[]gitHubEmail](ctx, g.Provider, location, token)
		if err != nil {
			return nil, err
		}
		all = append(all, emails...)
		if !strings.Contains(header.Get("Link"), `rel="next"`) {
			break
		}
	}
	return slices.DeleteFunc(all, func(e gitHubEmail) bool { return strings.HasSuffix(e.Email, ".noreply.github.com") }), nil
}
