// Package providers asks Google, GitHub, Microsoft or any provider of OpenID Connect who a person is.
// It keeps none of their tokens.
package providers

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/issuer/oautherror"
)

const (
	// CallbackPath is followed by a provider's name. Each has its own, so that none can pass for another
	// (RFC 9700, section 4.4.2.2).
	CallbackPath = "/oauth/callback/"

	timeout  = 10 * time.Second
	maxReply = 1 << 20
	// maxSubject is that of OpenID Connect Core, section 2.
	maxSubject = 255
)

// Person is who a provider says that someone is.
type Person struct {
	// Provider is the provider's URL. With Subject, it names the person for good.
	Provider string
	Subject  string
	// Email is empty if the provider has none.
	Email string
	// Doubt says why the provider's word for Email does not count. It is empty if it does.
	Doubt string
}

// Trip is the secrets of one visit to a provider.
type Trip struct{ State, Nonce, Verifier string }

// endpoints is how a provider is reached.
type endpoints struct {
	oauth2.Endpoint
	scopes []string
	// issuer is the iss that its answers carry. Empty means that it cannot be told beforehand.
	issuer string
	// sendsIssuer is set if it has promised an iss in every answer.
	sendsIssuer bool
}

// protocol is what differs between OpenID Connect and GitHub.
type protocol interface {
	endpoints(context.Context) (endpoints, error)
	identify(ctx context.Context, token *oauth2.Token, nonce string) (Person, error)
	check(context.Context) error
}

// Provider is one of the settings' providers, with its Label and Issuer filled in.
type Provider struct {
	config.Provider
	// CallbackURL is the redirect URI to register there.
	CallbackURL string

	client   *http.Client
	protocol protocol
}

// New returns a Provider. It contacts nothing yet.
func New(settings config.Provider, publicURL string, transport http.RoundTripper, now func() time.Time) *Provider {
	followNone := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	p := &Provider{
		Provider:    settings,
		CallbackURL: publicURL + CallbackPath + settings.Slug,
		client:      &http.Client{Transport: transport, Timeout: timeout, CheckRedirect: followNone},
	}
	switch p.Slug {
	case config.ProviderGitHub:
		p.setDefaults("GitHub", gitHubURL)
		p.protocol = gitHub{p}
	case config.ProviderGoogle:
		p.setDefaults("Google", "https://accounts.google.com")
		p.protocol = &openID{Provider: p, now: now, read: readGoogle}
	case config.ProviderMicrosoft:
		p.Tenant = strings.ToLower(cmp.Or(p.Tenant, "common"))
		p.setDefaults("Microsoft", microsoftURL+"/"+p.Tenant+"/v2.0")
		p.protocol = &openID{Provider: p, now: now, read: readMicrosoft}
	default:
		p.setDefaults(strings.ToUpper(p.Slug[:1])+p.Slug[1:], "")
		p.protocol = &openID{Provider: p, now: now, read: readStandard}
	}
	return p
}

func (p *Provider) setDefaults(label, issuer string) {
	p.Label = cmp.Or(p.Label, label)
	p.Issuer = strings.TrimSuffix(cmp.Or(p.Issuer, issuer), "/")
}

// Check reaches the provider as a sign-in would.
func (p *Provider) Check(ctx context.Context) error { return p.protocol.check(ctx) }

func (p *Provider) oauth(at endpoints) *oauth2.Config {
	return &oauth2.Config{
		ClientID:     p.ClientID,
		ClientSecret: p.ClientSecret,
		RedirectURL:  p.CallbackURL,
		Endpoint:     at.Endpoint,
		Scopes:       at.scopes,
	}
}

// Begin returns where to send a person. With choose, the provider is asked to let them pick another account.
func (p *Provider) Begin(ctx context.Context, choose bool) (Trip, string, error) {
	at, err := p.protocol.endpoints(ctx)
	if err != nil {
		return Trip{}, "", p.outage(err)
	}
	trip := Trip{State: rand.Text(), Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier()}
	options := []oauth2.AuthCodeOption{oauth2.S256ChallengeOption(trip.Verifier), oauth2.SetAuthURLParam("nonce", trip.Nonce)}
	switch {
	case choose && p.IsKnown():
		options = append(options, oauth2.SetAuthURLParam("prompt", "select_account"))
	case choose:
		options = append(options, oauth2.SetAuthURLParam("prompt", "login"))
	}
	return trip, p.oauth(at).AuthCodeURL(trip.State, options...), nil
}

// Finish takes the query with which the person has come back. Its state must have been matched with the trip's.
func (p *Provider) Finish(ctx context.Context, trip Trip, answer url.Values) (Person, error) {
	at, err := p.protocol.endpoints(ctx)
	if err != nil {
		return Person{}, p.outage(err)
	}
	mustNameIssuer := at.issuer != "" && (answer.Has("iss") || at.sendsIssuer)
	switch {
	case mustNameIssuer && answer.Get("iss") != at.issuer:
		return Person{}, p.refusal("its answer names another issuer") // RFC 9207, section 2.4
	case answer.Get("error") == oautherror.AccessDenied:
		return Person{}, p.refusal("it was cancelled, or is not allowed there")
	case answer.Get("code") == "":
		return Person{}, p.refusal(fmt.Sprintf("it answered %.60q", answer.Get("error")))
	}

	withClient := context.WithValue(ctx, oauth2.HTTPClient, p.client)
	token, err := p.oauth(at).Exchange(withClient, answer.Get("code"), oauth2.VerifierOption(trip.Verifier))
	if err != nil {
		return Person{}, p.failedExchange(err)
	}
	person, err := p.protocol.identify(ctx, token, trip.Nonce)
	if err != nil {
		return Person{}, err
	}
	return p.judge(person)
}

// failedExchange leaves out the reply's body, which may quote a secret.
func (p *Provider) failedExchange(err error) error {
	reply, isReply := errors.AsType[*oauth2.RetrieveError](err)
	switch {
	case !isReply:
		return p.outage(err)
	case reply.ErrorCode == "" || reply.Response.StatusCode >= http.StatusInternalServerError:
		return p.outage(errors.New("its token endpoint answered " + reply.Response.Status))
	}
	return p.refusal(fmt.Sprintf("it answered %.60q", reply.ErrorCode))
}

// judge applies the rules that hold for every provider.
func (p *Provider) judge(person Person) (Person, error) {
	if person.Subject == "" || len(person.Subject) > maxSubject {
		return Person{}, p.refusal("it did not say who you are")
	}
	person.Provider = cmp.Or(person.Provider, p.Issuer)
	person.Email, _ = emailaddr.Parse(person.Email) // What is no address counts as none.
	switch {
	case person.Email == "":
		person.Doubt = p.Label + " did not give your email address"
	case !p.Covers(person.Email):
		person.Doubt = p.Label + " can vouch only for addresses at " + strings.Join(p.Domains, ", ")
	}
	return person, nil
}

func (p *Provider) doubtUnless(vouches bool, email string) string {
	if vouches {
		return ""
	}
	return p.Label + " does not vouch for " + emailaddr.Normalize(email)
}

func (p *Provider) outage(cause error) error {
	outage := fault.Outage(p.Label, cause)
	outage.Message = p.Label + " cannot be reached just now. Try again shortly, or sign in another way"
	return outage
}

func (p *Provider) refusal(why string) error {
	return fault.New(fault.Forbidden, "The sign-in with %s did not finish: %s", p.Label, why)
}

// get returns the body of a 200, and its header. token may be empty.
func (p *Provider) get(ctx context.Context, location, token string) ([]byte, http.Header, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, location, http.NoBody)
	if err != nil {
		return nil, nil, err
	}
	request.Header.Set("Accept", "application/json")
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := p.client.Do(request)
	if err != nil {
		return nil, nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, nil, statusError{location: location, status: response.StatusCode}
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxReply))
	return body, response.Header, err
}

// getJSON is get for a reply that is a T.
func getJSON[T any](ctx context.Context, p *Provider, location, token string) (reply T, _ http.Header, _ error) {
	body, header, err := p.get(ctx, location, token)
	if err == nil {
		err = json.Unmarshal(body, &reply)
	}
	return reply, header, err
}

type statusError struct {
	location string
	status   int
}

// isFinal reports whether asking again would get the same answer.
func (e statusError) isFinal() bool {
	return e.status < http.StatusInternalServerError && e.status != http.StatusTooManyRequests
}

func (e statusError) Error() string { return fmt.Sprintf("%s answered HTTP %d", e.location, e.status) }
