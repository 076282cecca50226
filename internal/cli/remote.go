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
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/edge"
	"github.com/tollgate-mcp/tollgate/internal/keyring"
)

// remote is a running command that manages a server.
type remote struct {
	apiclient.Client
	printer
	ctx  context.Context
	args []string
}

// managing makes a command that takes n arguments and calls the API.
func managing(f *flags, use, short string, n int, run func(remote) error) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: exactly(n), RunE: func(cmd *cobra.Command, args []string) error {
		client, err := connect(f)
		if err != nil {
			return err
		}
		return run(remote{Client: client, printer: printer{out: cmd.OutOrStdout(), asJSON: f.asJSON}, ctx: cmd.Context(), args: args})
	}}
}

// connect takes the server and the key from the environment, and what that lacks from the installation in this folder.
func connect(f *flags) (apiclient.Client, error) {
	client := apiclient.Client{
		HTTP: http.DefaultClient, URL: strings.TrimRight(strings.TrimSpace(os.Getenv("TOLLGATE_URL")), "/"), Credential: strings.TrimSpace(os.Getenv("TOLLGATE_API_KEY")),
	}
	if client.URL == "" || client.Credential == "" {
		settings, err := config.Locate(f.configFile, os.LookupEnv)
		if err != nil {
			return client, err
		}
		running, _ := keyring.ReadFile(filepath.Join(settings.DataDir, app.URLFile)) // It is missing if no server has run here.
		localURL := cmp.Or(running, app.LocalURL(settings.Listen))
		// The local admin key goes to the local installation only.
		if client.URL = cmp.Or(client.URL, localURL); client.Credential == "" && (isLoopbackURL(client.URL) || client.URL == localURL || client.URL == settings.PublicURL) {
			generated, _ := keyring.ReadFile(filepath.Join(settings.DataDir, keyring.AdminKeyFile))
			client.Credential = cmp.Or(settings.AdminKey, generated)
		}
	}
	if !strings.HasPrefix(client.URL, "http://") && !strings.HasPrefix(client.URL, "https://") {
		return client, fmt.Errorf("TOLLGATE_URL is %q; it must start with https:// or http://", client.URL)
	}
	if client.Credential == "" {
		return client, errors.New("no credential for " + client.URL + ". Set TOLLGATE_API_KEY, or run this in the folder where the server runs")
	}
	return client, nil
}

func isLoopbackURL(address string) bool {
	parsed, err := url.Parse(address)
	return err == nil && edge.IsLoopback(parsed.Host)
}
