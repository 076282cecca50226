package cli

import (
	"cmp"
	"encoding/json"
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/base/version"
)

func versionCommand(f *flags) *cobra.Command {
	return &cobra.Command{Use: "version", Short: "Say which build this is", Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error {
		platform := runtime.GOOS + "/" + runtime.GOARCH
		if f.asJSON {
			return json.NewEncoder(cmd.OutOrStdout()).Encode(map[string]string{"version": version.String(), "commit": version.Commit(), "go": runtime.Version(), "platform": platform})
		}
		_, err := fmt.Fprintf(cmd.OutOrStdout(), "tollgate %s\ncommit %s, %s, %s\n", version.String(), cmp.Or(version.Commit(), "unknown"), runtime.Version(), platform)
		return err
	}}
}
