package cli

import (
	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/demo"
)

func demoCommand() *cobra.Command {
	var options demo.Options
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Walk a customer's way through a sample shop, with a trial and a license key, then keep serving",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			options.Out = cmd.OutOrStdout()
			options.Log = newLogger(cmd.ErrOrStderr(), config.Log{Level: "warn"})
			return demo.Run(cmd.Context(), options)
		},
	}
	cmd.Flags().StringVar(&options.Listen, "listen", "",
		"a loopback address (default 127.0.0.1:8080, or a free port if that is taken)")
	cmd.Flags().BoolVar(&options.Once, "once", false, "exit after the walk, with an error if a step went wrong")
	return cmd
}
