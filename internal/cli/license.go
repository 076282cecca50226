package cli

import (
	"net/http"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/api"
	"github.com/tollgate-mcp/tollgate/internal/apiclient"
)

func licenseCommand(f *flags) *cobra.Command {
	grant := managing(f, "grant EMAIL", "Give a person a license", 1, func(r remote) error {
		reply, err := apiclient.Send[api.License](r.ctx, r.Client, http.MethodPost, api.LicensesPath, api.NewLicense{Email: r.args[0]})
		return show(r.printer, reply, err, func(l api.License) { r.line("Granted a license to", l.Email) })
	})
	return group("license", "Manage licenses", grant)
}
