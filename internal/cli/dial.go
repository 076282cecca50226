package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/base/localtls"
	"github.com/tollgate-mcp/tollgate/internal/cli/logincache"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// currentServerFile, beside the sign-ins, holds the URL of the last "tollgate login".
const currentServerFile = "server.url"

func env(name string) string { return strings.TrimSpace(os.Getenv(name)) }

// installation is what this folder says of a server that runs, or would run, in it.
type installation struct {
	config.Config
	url, adminKey string
}

// findInstallation returns what it could find out even with an error, since some commands do without the settings.
func findInstallation(f *flags) (installation, error) {
	settings, err := config.Locate(f.configFile, os.LookupEnv)
	// Both files are missing if no server has run here.
	running, _ := keyring.ReadFile(filepath.Join(settings.DataDir, app.URLFile))
	generated, _ := keyring.ReadFile(filepath.Join(settings.DataDir, keyring.AdminKeyFile))
	here := installation{
		Config:   settings,
		url:      cmp.Or(running, app.LocalURL(settings)),
		adminKey: cmp.Or(settings.AdminKey, generated),
	}
	// Without the admin key, only the certificate for public_url can prove who answers.
	if settings.TLS.ACME.On() && here.adminKey == "" {
		here.url = cmp.Or(settings.PublicURL, here.url)
	}
	return here, err
}

// clientFor returns a client for a URL. At this installation's local address, which no public certificate names, the
// client knows the server in another way.
func (i installation) clientFor(address string) *http.Client {
	switch {
	case address != i.url:
		return http.DefaultClient
	case i.TLS.Cert != "":
		return pinnedTo(i.TLS.Cert)
	case i.adminKey != "" && strings.HasPrefix(address, "https://"):
		return &http.Client{Transport: &http.Transport{TLSClientConfig: localtls.Of(i.adminKey).Client()}}
	default:
		return http.DefaultClient
	}
}

// serves reports whether a URL is this installation's, and so may be sent its admin key.
func (i installation) serves(address string) bool {
	if address == i.url || address == i.PublicURL {
		return true
	}
	given, err := url.Parse(address)
	if err != nil {
		return false
	}
	own, err := url.Parse(i.url)
	if err != nil {
		return false
	}
	return edge.IsLoopback(given.Host) && given.Port() == own.Port()
}

// serverURL is the first of these that there is: TOLLGATE_URL, the installation in this folder, the server of the
// last login, and the default address.
func serverURL(here installation) (string, error) {
	address := env("TOLLGATE_URL")
	if address == "" && here.adminKey == "" {
		address = lastLoginURL()
	}
	address = strings.TrimRight(cmp.Or(address, here.url), "/")
	return address, checkURL("TOLLGATE_URL", address)
}

// lastLoginURL returns "" before the first login.
func lastLoginURL() string {
	dir, err := logincache.DefaultDir()
	if err != nil {
		return ""
	}
	address, _ := keyring.ReadFile(filepath.Join(dir, currentServerFile))
	return address
}

// checkURL wants an HTTP URL. name says in the error where it came from.
func checkURL(name, address string) error {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Host == "" || !slices.Contains([]string{"http", "https"}, parsed.Scheme) {
		return fmt.Errorf("%s is %q; it must start with https:// or http://", name, address)
	}
	return nil
}

// dial finds the server, and a credential for it. One from the environment comes before one that is stored.
func dial(ctx context.Context, f *flags) (apiclient.Client, error) {
	client := apiclient.Client{Credential: cmp.Or(f.token, env("TOLLGATE_API_KEY"))}
	here, err := findInstallation(f)
	needsSettings := client.Credential == "" || env("TOLLGATE_URL") == ""
	if err != nil && needsSettings {
		return client, err
	}

	client.URL, err = serverURL(here)
	if err != nil {
		return client, err
	}
	client.HTTP = here.clientFor(client.URL)
	if client.Credential == "" {
		client.Credential, err = storedCredential(ctx, here, client.URL)
	}
	return client, err
}

// storedCredential returns the access token of a login to the server, or else this folder's admin key.
func storedCredential(ctx context.Context, here installation, server string) (string, error) {
	keeper, err := newKeeper(server+auth.API.Path, oauthclient.LoginOptions{})
	if err == nil && keeper.Stored() {
		token, err := keeper.Token(ctx, "")
		if errors.Is(err, logincache.ErrSignedOut) {
			return "", fmt.Errorf(`the sign-in to %s has ended. Run "tollgate login"`, server)
		}
		return token, err
	}
	if here.adminKey == "" || !here.serves(server) {
		return "", fmt.Errorf(`no credential for %s. Run "tollgate login", set TOLLGATE_API_KEY, `+
			"or run this in the folder where the server runs", server)
	}
	return here.adminKey, nil
}
