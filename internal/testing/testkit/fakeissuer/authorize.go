package fakeissuer

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/mail"
	"net/url"
	"slices"
	"strings"
)

// authRequest is an authorization request whose client and redirect URI are known to belong together.
type authRequest struct {
	client   client
	redirect *url.URL
	query    url.Values
}

// authorize shows the sign-in page on GET and signs in on POST. Both read the
// request from the query, so nothing is remembered in between.
func (s *Issuer) authorize(w http.ResponseWriter, r *http.Request) {
	req, err := s.readAuthRequest(r.URL)
	if err != nil {
		// An unproven redirect URI gets nothing, not even an error (RFC 6749, section 4.1.2.1).
		writePage(w, http.StatusBadRequest, page{Problem: err.Error()})
		return
	}
	if refused := req.check(); refused != nil {
		s.sendBack(w, r, req, url.Values{"error": {refused.Code}, "error_description": {refused.Description}})
		return
	}
	if r.Method != http.MethodPost {
		writePage(w, http.StatusOK, page{Form: req.form(req.query.Get("login_hint"))})
		return
	}

	email := strings.TrimSpace(r.PostFormValue("email"))
	if !isBareAddress(email) {
		const problem = "Enter an email address, such as ana@example.com."
		writePage(w, http.StatusBadRequest, page{Form: req.form(email), Problem: problem})
		return
	}
	code := s.codes.deposit(req.consentOf(email))
	s.sendBack(w, r, req, url.Values{"code": {code}})
}

// isBareAddress reports whether text is an email address with no name beside it.
func isBareAddress(text string) bool {
	address, err := mail.ParseAddress(text)
	return err == nil && address.Address == text
}

func (s *Issuer) readAuthRequest(u *url.URL) (authRequest, error) {
	if len(u.RawQuery) > maxRequestBytes {
		return authRequest{}, fmt.Errorf("the request is longer than %d bytes", maxRequestBytes)
	}
	query := u.Query()
	registered, ok := s.clients.Get(query.Get("client_id"))
	if !ok {
		return authRequest{}, errors.New("the client_id is unknown; this issuer forgets apps when it restarts, " +
			"so clear the app's saved sign-in and connect again")
	}
	redirect, err := registered.redirectFor(query.Get("redirect_uri"))
	if err != nil {
		return authRequest{}, err
	}
	return authRequest{client: registered, redirect: redirect, query: query}, nil
}

// check returns the error to send back to the client, or nil (RFC 6749, section 4.1.2.1).
func (a authRequest) check() *refusal {
	switch {
	case a.query.Get("response_type") != "code":
		return refuse("unsupported_response_type", "response_type must be code")
	case !a.hasChallenge():
		return refuse("invalid_request", "PKCE is required: send a code_challenge with code_challenge_method=S256")
	case slices.ContainsFunc(a.query["resource"], malformedResource):
		return refuse("invalid_target", "resource must be an absolute URI with no fragment")
	case a.query.Get("prompt") == "none":
		return refuse("login_required", "this issuer keeps no sessions")
	}
	return nil
}

// hasChallenge reports whether the request has PKCE's challenge, as a SHA-256 hash.
func (a authRequest) hasChallenge() bool {
	if a.query.Get("code_challenge_method") != "S256" {
		return false
	}
	challenge, err := base64.RawURLEncoding.DecodeString(a.query.Get("code_challenge"))
	return err == nil && len(challenge) == sha256.Size
}

// malformedResource applies RFC 8707, section 2.
func malformedResource(resource string) bool {
	u, err := url.Parse(resource)
	return err != nil || !u.IsAbs() || strings.Contains(resource, "#")
}

func (a authRequest) form(email string) *form {
	return &form{App: cmp.Or(a.client.Name, "An app"), Resources: a.query["resource"], Email: email}
}

// consentOf returns what the person allows by signing in. Scopes that this issuer does not know are left out.
func (a authRequest) consentOf(email string) consent {
	unknown := func(scope string) bool { return !slices.Contains(supportedScopes, scope) }
	return consent{
		clientID:      a.client.ID,
		email:         email,
		scopes:        slices.DeleteFunc(strings.Fields(a.query.Get("scope")), unknown),
		resources:     a.query["resource"],
		redirectURI:   a.query.Get("redirect_uri"),
		codeChallenge: a.query.Get("code_challenge"),
		nonce:         a.query.Get("nonce"),
	}
}

// sendBack redirects to the client. Errors carry iss too (RFC 9207, section 2).
func (s *Issuer) sendBack(w http.ResponseWriter, r *http.Request, req authRequest, answer url.Values) {
	answer.Set("iss", s.url)
	if req.query.Has("state") {
		answer.Set("state", req.query.Get("state"))
	}
	target := *req.redirect
	if target.RawQuery != "" {
		target.RawQuery += "&"
	}
	target.RawQuery += answer.Encode()
	http.Redirect(w, r, target.String(), http.StatusSeeOther)
}
