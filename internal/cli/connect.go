package cli

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"time"

	"github.com/pkg/browser"
	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/cli/bridge"
	"github.com/tollgate-mcp/tollgate/internal/cli/logincache"
)

func connectCommand() *cobra.Command {
	var how oauthclient.LoginOptions
	cmd := &cobra.Command{
		Use: "connect URL", Short: "Bridge stdio to an MCP URL, for clients that only start commands", Args: between(1, 1),
		Long: "Bridge stdio to an MCP URL, for clients that only start commands.\nIt uses TOLLGATE_TOKEN if that is set, and otherwise signs in through the browser.",
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := checkURL("the URL", args[0]); err != nil {
				return err
			}
			options := bridge.Options{
				URL: args[0], Transport: http.DefaultTransport, In: cmd.InOrStdin(), Out: cmd.OutOrStdout(),
				Log: newLogger(cmd.ErrOrStderr(), config.Log{Level: "warn"}),
			}
			if token := env("TOLLGATE_TOKEN"); token != "" {
				options.Bearer = bridge.Fixed(token)
				return bridge.Run(cmd.Context(), options)
			}
			how.Open = openBrowser(cmd.ErrOrStderr())
			keeper, err := newKeeper(args[0], how)
			if err != nil {
				return err
			}
			options.Bearer = keeper
			return bridge.Run(cmd.Context(), options)
		},
	}
	signInFlags(cmd, &how)
	return cmd
}

func checkURL(name, address string) error {
	if parsed, err := url.Parse(address); err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https" {
		return fmt.Errorf("%s is %q; it must start with https:// or http://", name, address)
	}
	return nil
}

func signInFlags(cmd *cobra.Command, how *oauthclient.LoginOptions) {
	cmd.Flags().StringVar(&how.App.ID, "client-id", "", "an OAuth client, for an issuer with no dynamic registration")
	cmd.Flags().IntVar(&how.Port, "callback-port", 0, "the port of that client's redirect URI, http://127.0.0.1:PORT/callback")
}

func newKeeper(resource string, how oauthclient.LoginOptions) (*logincache.Keeper, error) {
	dir, err := logincache.DefaultDir()
	how.App.Name = "Tollgate CLI"
	return &logincache.Keeper{Resource: resource, Dir: dir, HTTP: &http.Client{Timeout: 30 * time.Second}, Browser: how, Now: time.Now}, err
}

// openBrowser also prints the URL, for a machine that has no browser. Nothing goes to stdout, which may carry MCP.
func openBrowser(stderr io.Writer) func(string) error {
	return func(page string) error {
		fmt.Fprintf(stderr, "Sign in with your browser:\n\n  %s\n\n", page)
		if program := os.Getenv("BROWSER"); program != "" {
			_ = exec.CommandContext(context.Background(), program, page).Run()
		} else {
			browser.Stdout, browser.Stderr = nil, nil
			_ = browser.OpenURL(page)
		}
		return nil
	}
}
