package logincache

import (
	"encoding/json"
	"os"
	"path/filepath"

	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
)

// clientShelf is the folder in which the client of each issuer has a file. Clients outlast a sign-out, and serve all
// the resources of their issuer.
type clientShelf string

func (s clientShelf) path(key string) string { return filepath.Join(string(s), key+".client") }

// Load gives the zero Registration for a missing or damaged file.
func (s clientShelf) Load(key string) oauthclient.Registration {
	var kept oauthclient.Registration
	data, err := os.ReadFile(s.path(key))
	if err != nil || json.Unmarshal(data, &kept) != nil {
		return oauthclient.Registration{}
	}
	return kept
}

// Save writes a file that only its owner can read.
func (s clientShelf) Save(key string, registration oauthclient.Registration) error {
	data, err := json.Marshal(registration)
	if err != nil {
		return err
	}
	return keyring.WriteFile(s.path(key), data)
}
