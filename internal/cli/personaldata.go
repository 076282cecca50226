package cli

import (
	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
)

func personalDataCommand(f *flags) *cobra.Command {
	const short = "Print all that is stored about you as JSON, or for administrators about anyone"
	q := query{}
	cmd := managing(f, "data [EMAIL]", short, func(r remote) error {
		r.asJSON = true
		return get(r, q.on(api.ExportPath, "email", r.optionalArg(0)), func(api.Export) {})
	})
	cmd.Flags().Func("calls-before", "the `calls_before` of an earlier answer, to get the older calls", func(text string) error {
		q["calls_before"] = &text
		return nil
	})
	return cmd
}
