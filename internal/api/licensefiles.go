package api

import (
	"context"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humaecho"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/edge"
	"github.com/tollgate-mcp/tollgate/internal/licensefile"
	"github.com/tollgate-mcp/tollgate/internal/licenseserver"
)

// ImportResult counts what an import did, or would do.
type ImportResult struct {
	Created      int      `json:"created"`
	Updated      int      `json:"updated"`
	Unchanged    int      `json:"unchanged"`
	DryRun       bool     `json:"dry_run"`
	Ignored      []string `json:"ignored" doc:"The title lines, columns and sheets that were not read"`
	Updates      []string `json:"updates" doc:"The first 20 changes to licenses that existed"`
	UnknownPlans []string `json:"unknown_plans" doc:"Plans in the file that these settings lack, which count as default_plan"`
}

type importInput struct {
	DryRun    bool   `query:"dry_run" doc:"Only say what would change"`
	DateOrder string `query:"date_order" enum:"dmy,mdy" doc:"How to read 01/02/2027, where its column leaves that open"`
	request   *http.Request
}

// Resolve keeps the request, so that a large body is read only for an admin, and one at a time.
func (in *importInput) Resolve(ctx huma.Context) []error {
	in.request = humaecho.UnwrapV4(ctx).Request()
	return nil
}

type csvFile struct {
	ContentType string `header:"Content-Type"`
	Disposition string `header:"Content-Disposition"`
	Body        []byte
}

var fileSchema = &huma.Schema{Type: huma.TypeString, Format: "binary"}

func (a *api) licenseFileRoutes() {
	handle(a, route{pattern: "POST " + LicensesPath + "/import", id: "importLicenses", summary: "Create or change licenses from CSV, TSV or xlsx", takesFile: true}, a.importLicenses)
	a.huma.OpenAPI().Paths[LicensesPath+"/import"].Post.RequestBody = &huma.RequestBody{
		Required: true, Content: map[string]*huma.MediaType{"application/octet-stream": {Schema: fileSchema}},
	}

	r := route{pattern: "GET " + LicensesPath + "/export", id: "exportLicenses", summary: "Download all licenses as CSV"}
	export := a.operation(r)
	export.Responses["200"] = &huma.Response{Content: map[string]*huma.MediaType{"text/csv": {Schema: fileSchema}}}
	huma.Register(a.huma, export, func(ctx context.Context, _ *none) (*csvFile, error) {
		licenses, err := a.Licenses.All(ctx, callerIn(ctx))
		if err != nil {
			return nil, a.refuse(ctx, r, err)
		}
		return &csvFile{ContentType: "text/csv; charset=utf-8", Disposition: `attachment; filename="licenses.csv"`, Body: licensefile.Write(licenses)}, nil
	})
}

func (a *api) importLicenses(ctx context.Context, by auth.Caller, in *importInput) (ImportResult, error) {
	var file licensefile.File
	outcome, err := a.Licenses.Import(ctx, by, in.DryRun, func() ([]licenseserver.Row, error) {
		data, err := edge.ReadBody(in.request, a.Settings.Limits.LicenseImport, "license_import")
		if err == nil {
			file, err = licensefile.Read(data, licensefile.DateOrder(in.DateOrder))
		}
		return file.Rows, err
	})
	return ImportResult{
		Created: outcome.Created, Updated: outcome.Updated, Unchanged: outcome.Unchanged, DryRun: in.DryRun,
		Ignored: append([]string{}, file.Ignored...), Updates: append([]string{}, outcome.Updates...), UnknownPlans: file.UnknownPlans(a.Settings.PlansInForce()),
	}, err
}
