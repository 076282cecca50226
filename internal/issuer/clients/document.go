package clients

import (
	"cmp"
	"context"
	"encoding/json"
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/issuer/oautherror"
)

// maxDocument is the size that the draft on client ID metadata documents suggests.
const maxDocument = 5 << 10

// document is a client ID metadata document.
type document struct {
	Metadata
	// AuthMethods lists what the client can do if its AuthMethod is not taken.
	AuthMethods []string        `json:"token_endpoint_auth_methods_supported"`
	Keys        json.RawMessage `json:"jwks"`
	Secret      *string         `json:"client_secret"`
}

// described returns the client whose id is the URL of its document. While that cannot be fetched, the last good copy
// stands in: some publishers refuse the addresses of whole clouds.
func (d *Directory) described(ctx context.Context, id, network string) (Client, error) {
	if !isDocumentURL(id) {
		return Client{}, oautherror.New(oautherror.InvalidClient,
			"A client_id that is a URL must be https with a path, and have no user, fragment or dot segments")
	}
	body, err := d.fetched.get(ctx, fetch{
		url:     id,
		network: network,
		limit:   maxDocument,
		check: func(body []byte) error {
			_, err := d.readDocument(id, body)
			return err
		},
		lastCopy: func(ctx context.Context) (string, error) { return d.Store.LastDocument(ctx, auth.Hash(id)) },
	})
	if err != nil {
		return Client{}, err
	}
	return d.readDocument(id, body)
}

func isDocumentURL(id string) bool {
	if !isHTTPS(id) || strings.Contains(id, "#") {
		return false
	}
	parsed, _ := url.Parse(id) // It is a URL.
	segments := strings.Split(parsed.Path, "/")
	hasDots := slices.Contains(segments, ".") || slices.Contains(segments, "..")
	return len(parsed.Path) > 1 && !hasDots
}

func (d *Directory) readDocument(id string, body []byte) (Client, error) {
	refuse := func(problem string) (Client, error) {
		return Client{}, oautherror.New(oautherror.InvalidClient, "The client's description at %.200s %s", id, problem)
	}
	var said document
	if !utf8.Valid(body) || json.Unmarshal(body, &said) != nil {
		return refuse("is not a JSON object of client metadata")
	}
	methods := append(slices.Clone(said.AuthMethods), cmp.Or(said.AuthMethod, methodNone))
	client := Client{
		ID:           id,
		Name:         tidyName(said.Name),
		RedirectURIs: d.usableURIs(said.RedirectURIs),
		Document:     string(body),
		public:       slices.Contains(methods, methodNone),
	}
	if slices.Contains(methods, methodJWT) {
		client.keys = said.Keys
		if isHTTPS(said.KeysURL) {
			client.keysURL = said.KeysURL
		}
	}

	switch {
	case said.ID != id:
		return refuse("names another client_id")
	case said.Secret != nil || said.AuthMethod == methodBasic || said.AuthMethod == methodPost:
		return refuse("relies on a shared secret, which a public document cannot have")
	case said.Name == "":
		return refuse("has no client_name")
	case len(client.RedirectURIs) == 0:
		return refuse("has no redirect URI that is https, or http on loopback")
	case said.checkGrants() != nil:
		return refuse("does not use the authorization code grant")
	case !client.public && client.keysURL == "" && client.keys == nil:
		return refuse("needs the token_endpoint_auth_method none, or private_key_jwt with its keys")
	}
	return client, nil
}
