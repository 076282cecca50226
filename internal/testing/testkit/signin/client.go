package signin

import (
	"cmp"
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"testing"

	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/internal/issuer"
	"github.com/tollgate-mcp/tollgate/internal/issuer/clients"
)

// Verifier is the secret of PKCE that every Client uses.
const Verifier = "the-verifier-of-these-tests-which-is-long-enough"

// Client is an OAuth client.
type Client struct {
	t    testing.TB
	http *http.Client
	// Site is the issuer's URL.
	Site string

	ID, RedirectURI string
	// Header and Extra go with every request to the token and revocation endpoints.
	Header http.Header
	Extra  url.Values
}

// NewClient returns one that has yet to register, or to be given an ID.
func NewClient(t testing.TB, transport http.RoundTripper, site string) *Client {
	return &Client{
		t:           t,
		http:        &http.Client{Transport: transport},
		Site:        site,
		RedirectURI: "http://127.0.0.1:7777/callback",
		Header:      http.Header{},
		Extra:       url.Values{},
	}
}

// Reply is an endpoint's answer.
type Reply struct {
	Status int         `json:"-"`
	Header http.Header `json:"-"`

	Error        string `json:"error"`
	Description  string `json:"error_description"`
	AccessToken  string `json:"access_token"`
	RefreshToken string `json:"refresh_token"`
	ExpiresIn    int    `json:"expires_in"`
	Scope        string `json:"scope"`
	ClientID     string `json:"client_id"`
	ClientSecret string `json:"client_secret"`
}

// Send posts a body to a path of the issuer.
func (c *Client) Send(path, body string) Reply {
	c.t.Helper()
	response, answer := send(c.t, c.http, http.MethodPost, c.Site+path, body, c.Header)
	reply := Reply{Status: response.StatusCode, Header: response.Header}
	if err := json.Unmarshal([]byte(cmp.Or(answer, "{}")), &reply); err != nil {
		c.t.Fatalf("%s answered %d with %q", path, response.StatusCode, answer)
	}
	return reply
}

// Registered registers it as a public client, and returns it.
func (c *Client) Registered(name string) *Client {
	c.t.Helper()
	description, _ := json.Marshal(clients.Metadata{Name: name, RedirectURIs: []string{c.RedirectURI}, AuthMethod: "none"})
	c.ID = c.Send(issuer.RegisterPath, string(description)).ClientID
	return c
}

// AuthorizeURL takes further names and values, in turn. An empty value removes its name.
func (c *Client) AuthorizeURL(pairs ...string) string {
	return c.Site + issuer.AuthorizePath + "?" + encode(url.Values{
		"response_type":         {"code"},
		"client_id":             {c.ID},
		"redirect_uri":          {c.RedirectURI},
		"state":                 {"the state"},
		"code_challenge":        {oauth2.S256ChallengeFromVerifier(Verifier)},
		"code_challenge_method": {"S256"},
	}, pairs)
}

func encode(values url.Values, pairs []string) string {
	for pair := range slices.Chunk(pairs, 2) {
		values.Set(pair[0], pair[1])
		if pair[1] == "" {
			values.Del(pair[0])
		}
	}
	return values.Encode()
}

func (c *Client) post(path string, pairs []string) Reply {
	c.t.Helper()
	form := url.Values{"client_id": {c.ID}}
	maps.Copy(form, c.Extra)
	return c.Send(path, encode(form, pairs))
}

// Redeem trades a code. pairs are as in AuthorizeURL.
func (c *Client) Redeem(code string, pairs ...string) Reply {
	c.t.Helper()
	usual := []string{"grant_type", clients.GrantCode, "code", code, "code_verifier", Verifier, "redirect_uri", c.RedirectURI}
	return c.post(issuer.TokenPath, append(usual, pairs...))
}

// Refresh trades a refresh token. pairs are as in AuthorizeURL.
func (c *Client) Refresh(token string, pairs ...string) Reply {
	c.t.Helper()
	return c.post(issuer.TokenPath, append([]string{"grant_type", clients.GrantRefresh, "refresh_token", token}, pairs...))
}

// Revoke gives a token of either kind back.
func (c *Client) Revoke(token string) Reply {
	c.t.Helper()
	return c.post(issuer.RevokePath, []string{"token", token})
}

// Connect has a browser that shows the consent page allow the client, and returns its tokens.
func (c *Client) Connect(browser *Browser) Reply {
	c.t.Helper()
	reply := c.Redeem(browser.Press("Allow").Answer().Get("code"))
	if reply.AccessToken == "" {
		c.t.Fatalf("got %+v, want tokens", reply)
	}
	return reply
}
