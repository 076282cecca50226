package cli

import (
	"net/http"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/cli/bridge"
)

func connectCommand() *cobra.Command {
	const short = "Bridge stdio to an MCP URL, for clients that only start commands"
	var how oauthclient.LoginOptions
	cmd := &cobra.Command{
		Use:   "connect URL",
		Short: short,
		Long:  short + ".\nIt uses TOLLGATE_TOKEN if that is set, and otherwise signs in through the browser.",
		Args:  argsBetween(1, 1),
		RunE:  func(cmd *cobra.Command, args []string) error { return runBridge(cmd, args[0], how) },
	}
	signInFlags(cmd, &how)
	return cmd
}

func runBridge(cmd *cobra.Command, mcpURL string, how oauthclient.LoginOptions) error {
	if err := checkURL("the URL", mcpURL); err != nil {
		return err
	}
	options := bridge.Options{
		URL:       mcpURL,
		Transport: http.DefaultTransport,
		In:        cmd.InOrStdin(),
		Out:       cmd.OutOrStdout(),
		Log:       newLogger(cmd.ErrOrStderr(), config.Log{Level: "warn"}),
	}
	if token := env("TOLLGATE_TOKEN"); token != "" {
		options.Bearer = bridge.Fixed(token)
		return bridge.Run(cmd.Context(), options)
	}

	how.Open = openBrowser(cmd.ErrOrStderr())
	keeper, err := newKeeper(mcpURL, how)
	if err != nil {
		return err
	}
	options.Bearer = keeper
	return bridge.Run(cmd.Context(), options)
}
