package oauthclient

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/oauth2"
)

const (
	maxRedirects = 5
	// longestLife keeps an absurd expires_in from overflowing.
	longestLife = 50 * 365 * 24 * time.Hour
)

// answer is the reply of a token or revocation endpoint. It is read by hand, since x/oauth2 believes the reply's
// Content-Type, does not ask for JSON, and fails on a lifetime with a fraction.
type answer struct {
	status int
	body   string
}

// field returns a value of the reply. That is JSON (RFC 6749, section 5.1), or a form, as GitHub's may be.
func (a answer) field(name string) string {
	var object map[string]json.RawMessage
	if err := json.Unmarshal([]byte(a.body), &object); err != nil {
		form, _ := url.ParseQuery(strings.TrimSpace(a.body)) // It returns what it could read.
		return form.Get(name)
	}
	var text string
	if err := json.Unmarshal(object[name], &text); err != nil {
		return string(object[name]) // It is missing, or a number or the like.
	}
	return text
}

// failure returns the reply as an error that is safe to log.
func (a answer) failure(endpoint string, secrets []string) *replyError {
	failure := &replyError{
		location: withoutQuery(endpoint),
		status:   a.status,
		isPage:   strings.HasPrefix(strings.TrimSpace(a.body), "<"),
	}
	code := a.field("error")
	if code == "" || failure.isPage {
		return failure
	}
	// A known code stays whole, even if a short secret happens to be a part of it.
	if !slices.Contains(slices.Concat(clientCodes, grantCodes, passingCodes), code) {
		code = redact(code, secrets)
	}
	failure.refusal = &RefusalError{Code: code, Description: redact(a.field("error_description"), secrets)}
	return failure
}

// requestToken asks a token endpoint for tokens, and returns them with the scopes that it says they have.
func (a App) requestToken(
	ctx context.Context, client *http.Client, endpoint string, form url.Values,
) (token oauth2.Token, scopes []string, _ error) {
	reply, err := a.post(ctx, client, endpoint, form)
	if err != nil {
		return oauth2.Token{}, nil, err
	}
	token = oauth2.Token{
		AccessToken:  reply.field("access_token"),
		TokenType:    reply.field("token_type"),
		RefreshToken: reply.field("refresh_token"),
	}
	if token.AccessToken == "" {
		return oauth2.Token{}, nil, reply.failure(endpoint, a.secretsIn(form))
	}
	if life, err := time.ParseDuration(reply.field("expires_in") + "s"); err == nil && life != 0 {
		token.Expiry = time.Now().Add(min(life, longestLife))
	}
	return token, strings.Fields(reply.field("scope")), nil
}

// post sends a form as this client (RFC 6749, section 2.3.1), and returns an error unless that succeeds.
func (a App) post(ctx context.Context, client *http.Client, endpoint string, form url.Values) (answer, error) {
	reply, err := a.postOnce(ctx, client, endpoint, form)

	// Basic takes the id and the secret form-encoded. The TypeScript SDK sends them as they are, so there are issuers
	// that do not decode them. A client that was not let in has spent no code or refresh token.
	encodingMatters := url.QueryEscape(a.ID+a.Secret) != a.ID+a.Secret
	if a.usesBasic() && encodingMatters && errors.Is(err, ErrClientUnknown) {
		a.unencoded = true
		return a.postOnce(ctx, client, endpoint, form)
	}
	return reply, err
}

func (a App) postOnce(ctx context.Context, client *http.Client, endpoint string, form url.Values) (answer, error) {
	req, err := a.newRequest(ctx, endpoint, form)
	if err != nil {
		return answer{}, err
	}
	resp, err := send(withinOrigin(client), req)
	if err != nil {
		return answer{}, err
	}
	defer func() { _ = resp.Body.Close() }()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxReplyBytes))
	if err != nil {
		return answer{}, fmt.Errorf("read the reply of %s: %w", withoutQuery(endpoint), err)
	}

	reply := answer{status: resp.StatusCode, body: string(body)}
	if !isSuccess(reply.status) {
		return answer{}, reply.failure(endpoint, a.secretsIn(form))
	}
	return reply, nil
}

func (a App) newRequest(ctx context.Context, endpoint string, form url.Values) (*http.Request, error) {
	form = maps.Clone(form)
	if !a.usesBasic() {
		form.Set("client_id", a.ID)
		setIfGiven(form, "client_secret", a.Secret)
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, endpoint, strings.NewReader(form.Encode()))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	req.Header.Set("Accept", "application/json")
	switch {
	case a.unencoded:
		req.SetBasicAuth(a.ID, a.Secret)
	case a.usesBasic():
		req.SetBasicAuth(url.QueryEscape(a.ID), url.QueryEscape(a.Secret))
	}
	return req, nil
}

func (a App) usesBasic() bool { return a.Secret != "" && a.AuthMethod != authPost }

// secretsIn lists what a request with this form carries that no error may quote.
func (a App) secretsIn(form url.Values) []string {
	return []string{form.Get("refresh_token"), form.Get("token"), form.Get("code_verifier"), a.Secret, form.Get("code")}
}

func setIfGiven(form url.Values, name, value string) {
	if value != "" {
		form.Set(name, value)
	}
}

// withinOrigin returns a copy of client that posts a form on only within its origin, as from /token to /token/.
// Any other redirect would hand the credentials to someone else, or drop them.
func withinOrigin(client *http.Client) *http.Client {
	confined := *client
	confined.CheckRedirect = func(next *http.Request, earlier []*http.Request) error {
		stays := next.Method == http.MethodPost && originOf(next.URL) == originOf(earlier[0].URL)
		if !stays || len(earlier) > maxRedirects {
			return http.ErrUseLastResponse
		}
		return nil
	}
	return &confined
}
