package cli

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/pkg/browser"
	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/cli/logincache"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

func loginCommand(f *flags) *cobra.Command {
	var how oauthclient.LoginOptions
	cmd := &cobra.Command{
		Use:   "login [URL]",
		Short: "Sign in to a server through the browser",
		Args:  argsBetween(0, 1),
		RunE:  func(cmd *cobra.Command, args []string) error { return login(f, cmd, args, how) },
	}
	signInFlags(cmd, &how)
	return cmd
}

func login(f *flags, cmd *cobra.Command, args []string, how oauthclient.LoginOptions) error {
	ctx := cmd.Context()
	server, err := loginServer(f, args)
	if err != nil {
		return err
	}
	client := apiclient.Client{HTTP: http.DefaultClient, URL: server}
	if how.App.ID == "" {
		// The server knows which client its issuer has for Tollgate. If it cannot say, the sign-in will tell why.
		known, _ := apiclient.Get[api.SignInClient](ctx, client, api.SignInClientPath)
		if known.Body.KeysOnly {
			return fmt.Errorf("%s has no sign-in. Ask its administrator for an API key, "+
				"and set TOLLGATE_URL and TOLLGATE_API_KEY", server)
		}
		how.App.ID = known.Body.ClientID
	}

	how.Open = openBrowser(cmd.ErrOrStderr())
	keeper, err := newKeeper(server+auth.API.Path, how)
	if err != nil {
		return err
	}
	if err := keeper.SignIn(ctx); err != nil {
		return err
	}
	if err := keyring.WriteFile(filepath.Join(keeper.Dir, currentServerFile), []byte(server+"\n")); err != nil {
		return err
	}

	client.Credential, err = keeper.Token(ctx, "")
	if err != nil {
		return err
	}
	return whoami(newRemote(f, cmd, args, client))
}

func logoutCommand(f *flags) *cobra.Command {
	return &cobra.Command{
		Use:   "logout [URL]",
		Short: "Forget a sign-in",
		Args:  argsBetween(0, 1),
		RunE:  func(cmd *cobra.Command, args []string) error { return logout(f, cmd, args) },
	}
}

func logout(f *flags, cmd *cobra.Command, args []string) error {
	server, err := loginServer(f, args)
	if err != nil {
		return err
	}
	keeper, err := newKeeper(server+auth.API.Path, oauthclient.LoginOptions{})
	if err != nil {
		return err
	}
	if err := keeper.Forget(); err != nil {
		return err
	}
	printer{out: cmd.OutOrStdout()}.line("Signed out of", server)
	return nil
}

// loginServer returns the URL in the arguments, or else the one that other commands would use.
func loginServer(f *flags, args []string) (string, error) {
	if len(args) > 0 {
		return strings.TrimRight(args[0], "/"), checkURL("the URL", args[0])
	}
	here, _ := findInstallation(f) // A login needs no settings.
	return serverURL(here)
}

func signInFlags(cmd *cobra.Command, how *oauthclient.LoginOptions) {
	cmd.Flags().StringVar(&how.App.ID, "client-id", "", "an OAuth client, for an issuer with no dynamic registration")
	cmd.Flags().IntVar(&how.Port, "callback-port", 0,
		"the port of that client's redirect URI, http://127.0.0.1:PORT/callback")
}

// newKeeper returns what keeps and renews the sign-in to one resource.
func newKeeper(resource string, how oauthclient.LoginOptions) (*logincache.Keeper, error) {
	const issuerTimeout = 30 * time.Second
	dir, err := logincache.DefaultDir()
	how.App.Name = "Tollgate CLI"
	return &logincache.Keeper{
		Resource: resource,
		Dir:      dir,
		HTTP:     &http.Client{Timeout: issuerTimeout},
		Browser:  how,
		Now:      time.Now,
	}, err
}

// openBrowser also prints the URL, so a browser that does not start is no error.
// Nothing goes to stdout, which may carry MCP.
func openBrowser(stderr io.Writer) func(string) error {
	return func(page string) error {
		fmt.Fprintf(stderr, "Sign in with your browser:\n\n  %s\n\n", page)
		if program := os.Getenv("BROWSER"); program != "" {
			_ = exec.CommandContext(context.Background(), program, page).Run()
			return nil
		}
		browser.Stdout = nil
		browser.Stderr = nil
		_ = browser.OpenURL(page)
		return nil
	}
}
