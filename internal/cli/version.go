package cli

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/base/version"
)

func versionCommand(f *flags) *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Say which build this is",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return printVersion(cmd.OutOrStdout(), f.asJSON)
		},
	}
}

func printVersion(out io.Writer, asJSON bool) error {
	platform := runtime.GOOS + "/" + runtime.GOARCH
	if asJSON {
		return json.NewEncoder(out).Encode(map[string]string{
			"version":  version.String(),
			"commit":   version.Commit(),
			"go":       runtime.Version(),
			"platform": platform,
		})
	}
	commit := cmp.Or(version.Commit(), "unknown")
	_, err := fmt.Fprintf(out, "tollgate %s\ncommit %s, %s, %s\n",
		version.String(), commit, runtime.Version(), platform)
	return err
}
