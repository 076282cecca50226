package fakeissuer

import (
	"crypto/rand"
	"encoding/json"
	"net/http"
)

// client is a registration (RFC 7591, section 3.2.1).
type client struct {
	ID            string   `json:"client_id"`
	Name          string   `json:"client_name,omitempty"`
	RedirectURIs  []string `json:"redirect_uris"`
	AuthMethod    string   `json:"token_endpoint_auth_method"`
	GrantTypes    []string `json:"grant_types"`
	ResponseTypes []string `json:"response_types"`
}

// register lets anyone register a client (RFC 7591).
func (s *Issuer) register(w http.ResponseWriter, r *http.Request) error {
	var asked client
	if err := json.NewDecoder(r.Body).Decode(&asked); err != nil {
		return refuse("invalid_client_metadata",
			"the body must be a JSON object of client metadata, %d bytes at most", maxRequestBytes)
	}
	if len(asked.RedirectURIs) == 0 {
		return refuse("invalid_redirect_uri", "redirect_uris is required")
	}
	for _, uri := range asked.RedirectURIs {
		if !registrable(uri) {
			return refuse("invalid_redirect_uri",
				"%s must be https, loopback http or an app's own scheme, with no fragment", uri)
		}
	}
	// The server may replace what was asked for: every client is public and relies on PKCE.
	registered := client{
		ID:            "client_" + rand.Text(),
		Name:          asked.Name,
		RedirectURIs:  asked.RedirectURIs,
		AuthMethod:    "none",
		GrantTypes:    grantTypes,
		ResponseTypes: []string{"code"},
	}
	s.clients.Add(registered.ID, registered)
	writeJSON(w, http.StatusCreated, registered)
	return nil
}
