package cli

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/config"
)

func schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "schema",
		Short:   "Print a JSON Schema of the settings, for editors",
		Example: "  tollgate schema > tollgate.schema.json",
		Args:    argsBetween(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := io.WriteString(cmd.OutOrStdout(), config.Schema)
			return err
		},
	}
}
