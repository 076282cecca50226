package cli

import (
	"net/http"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/api"
)

func licenseCommand(f *flags) *cobra.Command {
	grant := managing(f, "grant EMAIL", "Give a person a license", func(r remote) error {
		return send(r, http.MethodPost, api.LicensesPath, api.NewLicense{Email: r.args[0]}, func(l api.License) { r.line("Granted a license to", l.Email) })
	})
	return group("license", "Manage licenses", grant)
}
