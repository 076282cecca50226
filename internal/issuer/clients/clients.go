// Package clients knows the OAuth clients of the built-in issuer. There are three kinds, which their ids tell apart:
//
//   - The settings name it.
//   - It has registered itself. Its id then holds all that it has said, so nothing is stored. See registration.go.
//   - Its id is the URL of a document that describes it. See document.go.
package clients

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/issuer/oautherror"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
)

const (
	// DashboardID is the client that the dashboard signs people in with.
	DashboardID = "tollgate-dashboard"
	// maxID bounds an id, which has to fit a URL.
	maxID = 2048
	// maxName bounds the letters of a name that a client gives itself.
	maxName = 80
)

// Client is a program that asks people for access.
type Client struct {
	ID   string
	Name string
	// ByHand is set if the operator vouches for the name and the redirect URIs. Anyone can make up any others.
	ByHand       bool
	RedirectURIs []string
	// Document is the JSON that describes it, if its id is a URL.
	Document string

	// public lets it do without any credential.
	public bool
	// secretHash is set if it has a secret.
	secretHash string
	// keysURL or keys is set if it can sign a JWT.
	keysURL string
	keys    json.RawMessage
}

// Publisher returns the host that describes the client, if one does.
func (c Client) Publisher() string {
	if c.Document == "" {
		return ""
	}
	parsed, _ := url.Parse(c.ID) // The document came from there.
	return parsed.Host
}

// Options is what a Directory needs.
type Options struct {
	Settings config.SignIn
	// DashboardURI is where the dashboard takes its codes.
	DashboardURI string
	Store        *store.Store
	// Guarded fetches the URLs that clients name.
	Guarded http.RoundTripper
	Rate    *meter.RateLimiter
	Now     func() time.Time
}

// Directory finds clients by their ids.
type Directory struct {
	Options
	byHand  map[string]Client
	fetched *fetcher
}

// New returns a Directory.
func New(options Options) *Directory {
	d := &Directory{Options: options, byHand: map[string]Client{}, fetched: newFetcher(options)}
	d.addByHand(DashboardID, config.Client{Name: "Tollgate dashboard", RedirectURIs: []string{options.DashboardURI}})
	for id, given := range options.Settings.Clients {
		d.addByHand(id, given)
	}
	return d
}

func (d *Directory) addByHand(id string, given config.Client) {
	client := Client{
		ID:           id,
		Name:         cmp.Or(given.Name, id),
		ByHand:       true,
		RedirectURIs: given.RedirectURIs,
		public:       given.ClientSecret == "",
	}
	if !client.public {
		client.secretHash = hashSecret(given.ClientSecret)
	}
	d.byHand[id] = client
}

var errUnknown = oautherror.New(oautherror.InvalidClient,
	"This server does not know the client. Remove the server from your client and add it again, so that it registers anew")

// Find returns the client with this id. network is the address that asks, against which a fetch is counted.
func (d *Directory) Find(ctx context.Context, id, network string) (Client, error) {
	client, isByHand := d.byHand[id]
	switch {
	case isByHand:
		return client, nil
	case id == "":
		return Client{}, oautherror.New(oautherror.InvalidClient, "client_id is required")
	case len(id) > maxID:
		return Client{}, errUnknown
	case strings.Contains(id, "://"):
		return d.described(ctx, id, network)
	}
	return d.registered(id)
}

// tidyName leaves out what cannot be seen, or could turn the text around it.
func tidyName(name string) string {
	visible := strings.Map(func(letter rune) rune {
		if unicode.IsPrint(letter) {
			return letter
		}
		return ' '
	}, name)
	letters := []rune(strings.Join(strings.Fields(visible), " "))
	return cmp.Or(string(letters[:min(len(letters), maxName)]), "An unnamed client")
}
