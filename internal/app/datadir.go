package app

import (
	"cmp"
	"fmt"
	"net"
	"path/filepath"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/base/names"
)

// URLFile is the file in the data folder that tells commands that run beside the server where it listens.
const URLFile = "server.url"

// LocalURL returns the URL at which the settings' listener is reached from its own machine.
func LocalURL(settings config.Config) string {
	scheme := "http://"
	if settings.TLS.On() {
		scheme = "https://"
	}
	host, port, _ := net.SplitHostPort(settings.Listen) // The settings have been checked.
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "localhost"
	}
	return scheme + net.JoinHostPort(strings.ToLower(host), port)
}

// completeSettings fills in what the settings leave to the listener and the data folder.
func (a *App) completeSettings() (err error) {
	s := &a.Settings
	host, _, _ := net.SplitHostPort(s.Listen)
	_, port, _ := net.SplitHostPort(a.listener.Addr().String())
	a.LocalURL = LocalURL(config.Config{Listen: net.JoinHostPort(host, port), TLS: s.TLS})
	usualPort := ":80"
	if s.TLS.On() {
		usualPort = ":443"
	}
	s.PublicURL = cmp.Or(s.PublicURL, strings.TrimSuffix(a.LocalURL, usualPort))
	if s.OAuth.Builtin() && s.PublicURL == a.LocalURL && !names.IsSecureURL(s.PublicURL) {
		return fmt.Errorf("oauth.issuer is builtin, so people would sign in at %s, which is not secure. "+
			"Set public_url to an https URL, or listen on loopback", s.PublicURL)
	}
	if s.AdminKey == "" {
		path := filepath.Join(s.DataDir, keyring.AdminKeyFile)
		s.AdminKey, err = keyring.EnsureFile(path, keyring.NewSecret(auth.KeyPrefix))
		if err != nil {
			return fmt.Errorf("admin key: %w", err)
		}
	}
	if s.MasterKey == "" {
		path := filepath.Join(s.DataDir, keyring.MasterKeyFile)
		s.MasterKey, err = keyring.EnsureFile(path, keyring.NewMasterKey())
		if err != nil {
			return fmt.Errorf("master key: %w", err)
		}
	}
	// A replica on Postgres with its keys in the settings may have no folder to write to.
	if err := keyring.WriteFile(filepath.Join(s.DataDir, URLFile), []byte(a.LocalURL+"\n")); err != nil {
		a.log.Debug("commands beside this server will need TOLLGATE_URL", "error", err)
	}
	return nil
}
