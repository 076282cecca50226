package web

import (
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/api"
	"github.com/tollgate-mcp/tollgate/internal/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/fault"
)

type importPage struct{ Outcome *api.ImportResult }

func (s *site) mountLicenseImport() {
	page[importPage]{path: licensesPath + "/import", template: "import", takesFile: true, load: func(v *visit, _ *importPage) {
		get[none](v, apiclient.WithQuery(api.LicensesPath, "limit", "1", "count_up_to", "1")) // It refuses whoever could not import.
	}, actions: map[string]func(*visit, *importPage){"import": importLicenses}}.mount(s)
	page[none]{path: licensesPath + "/export", load: exportLicenses}.mount(s)
}

// importLicenses only previews, unless the form says that the preview has been seen.
func importLicenses(v *visit, p *importPage) {
	file, _, err := v.echo.Request().FormFile("file")
	if err != nil {
		v.fail(fault.New(fault.Invalid, "Choose a file to import"))
		return
	}
	defer file.Close()
	dryRun := "true"
	if v.text("then") == "apply" {
		dryRun = ""
	}
	p.Outcome = new(upload[api.ImportResult](v, http.MethodPost, apiclient.WithQuery(api.LicensesPath+"/import", "dry_run", dryRun, "date_order", v.text("date_order")), file))
}

func exportLicenses(v *visit, _ *none) {
	file, err := v.client.Do(v.ctx(), http.MethodGet, api.LicensesPath+"/export", http.NoBody)
	if v.fail(err); err != nil {
		return
	}
	defer file.Body.Close()
	v.echo.Response().Header().Set("Content-Disposition", file.Header.Get("Content-Disposition"))
	_ = v.echo.Stream(http.StatusOK, file.Header.Get("Content-Type"), file.Body) // Only a client that left can make this fail.
}
