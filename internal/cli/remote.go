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
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/cli/logincache"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// currentServerFile, beside the sign-ins, holds the URL of the last "tollgate login".
const currentServerFile = "server.url"

// remote is a running command that manages a server.
type remote struct {
	apiclient.Client
	printer
	cmd  *cobra.Command
	ctx  context.Context
	args []string
}

// managing makes a command that calls the API. Its arguments are the capitalised words of use, optional if in brackets.
func managing(f *flags, use, short string, run func(remote) error) *cobra.Command {
	open := func(cmd *cobra.Command, args []string) (remote, error) {
		client, err := dial(cmd.Context(), f)
		return remote{Client: client, printer: printer{out: cmd.OutOrStdout(), asJSON: f.asJSON}, cmd: cmd, ctx: cmd.Context(), args: args}, err
	}
	positional, _, _ := strings.Cut(use, " --")
	names := strings.Fields(positional)[1:]
	return &cobra.Command{
		Use: use, Short: short, Args: between(len(names)-strings.Count(positional, "["), len(names)), ValidArgsFunction: completing(names, open),
		RunE: func(cmd *cobra.Command, args []string) error {
			r, err := open(cmd, args)
			if err == nil && len(args) > 0 && names[0] == "WORKSPACE" {
				r.args[0], err = r.workspaceRef(args[0])
			}
			if err != nil {
				return err
			}
			return run(r)
		},
	}
}

func env(name string) string { return strings.TrimSpace(os.Getenv(name)) }

// installation is what this folder says of a server that runs, or would run, in it.
type installation struct {
	config.Config
	url, adminKey string
}

func findInstallation(f *flags) (installation, error) {
	settings, err := config.Locate(f.configFile, os.LookupEnv)
	// Both files are missing if no server has run here.
	running, _ := keyring.ReadFile(filepath.Join(settings.DataDir, app.URLFile))
	generated, _ := keyring.ReadFile(filepath.Join(settings.DataDir, keyring.AdminKeyFile))
	return installation{Config: settings, url: cmp.Or(running, app.LocalURL(settings)), adminKey: cmp.Or(settings.AdminKey, generated)}, err
}

// serves reports whether a URL is this installation's, and so may be sent its admin key.
func (i installation) serves(address string) bool {
	given, err := url.Parse(address)
	own, ownErr := url.Parse(i.url)
	return address == i.url || address == i.PublicURL || err == nil && ownErr == nil && edge.IsLoopback(given.Host) && given.Port() == own.Port()
}

// serverURL is TOLLGATE_URL, else the installation in this folder, else the server of the last login, else the default address.
func serverURL(here installation) (string, error) {
	address := env("TOLLGATE_URL")
	if dir, err := logincache.DefaultDir(); address == "" && here.adminKey == "" && err == nil {
		address, _ = keyring.ReadFile(filepath.Join(dir, currentServerFile)) // It is missing before the first login.
	}
	address = strings.TrimRight(cmp.Or(address, here.url), "/")
	return address, checkURL("TOLLGATE_URL", address)
}

// dial finds the server, and a credential for it: TOLLGATE_API_KEY, else a login, else the local admin key.
func dial(ctx context.Context, f *flags) (client apiclient.Client, err error) {
	client = apiclient.Client{HTTP: http.DefaultClient, Credential: cmp.Or(f.token, env("TOLLGATE_API_KEY"))}
	here, err := findInstallation(f)
	if err != nil && (client.Credential == "" || env("TOLLGATE_URL") == "") {
		return client, err
	}
	if client.URL, err = serverURL(here); client.URL == here.url && here.TLS.Cert != "" {
		client.HTTP = pinnedTo(here.TLS.Cert)
	}
	if err != nil || client.Credential != "" {
		return client, err
	}
	if keeper, err := newKeeper(client.URL+auth.API.Path, oauthclient.LoginOptions{}); err == nil && keeper.Stored() {
		if client.Credential, err = keeper.Token(ctx, ""); errors.Is(err, logincache.ErrSignedOut) {
			err = fmt.Errorf("the sign-in to %s has ended. Run \"tollgate login\"", client.URL)
		}
		return client, err
	}
	if client.Credential = here.adminKey; client.Credential == "" || !here.serves(client.URL) {
		return client, fmt.Errorf("no credential for %s. Run \"tollgate login\", set TOLLGATE_API_KEY, or run this in the folder where the server runs", client.URL)
	}
	return client, nil
}

// get reads from a route and prints the answer.
func get[Out any](r remote, path string, forPeople func(Out)) error {
	reply, err := apiclient.Get[Out](r.ctx, r.Client, path)
	return show(r.printer, reply, err, forPeople)
}

// send calls a route with a body and prints the answer.
func send[Out, In any](r remote, method, path string, body In, forPeople func(Out)) error {
	reply, err := apiclient.Send[Out](r.ctx, r.Client, method, path, body)
	return show(r.printer, reply, err, forPeople)
}

// change is send for a route whose answer has nothing to tell.
func change[In any](r remote, method, path string, body In, done ...string) error {
	return send(r, method, path, body, func(struct{}) { r.line(done...) })
}

func (r remote) remove(path string, done ...string) error {
	return change(r, http.MethodDelete, path, struct{}{}, done...)
}
