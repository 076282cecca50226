package apiserver

import (
	"context"
	"maps"
	"net/http"
	"slices"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humaecho"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/license/licensefile"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
)

type importInput struct {
	DryRun    bool     `query:"dry_run" doc:"Only say what would change"`
	Preview   bool     `query:"preview" doc:"A dry run that also describes a file that would be refused, with 200 and refusal"`
	DateOrder string   `query:"date_order" enum:"dmy,mdy" doc:"How to read 01/02/2027, where the file leaves that open"`
	Columns   []string `query:"column,explode" doc:"HEADER=FIELD, such as Kunde=email or Stage=ignore"`
	Plans     []string `query:"plan,explode" doc:"NAME=PLAN, such as Gold=pro. The name (none) is for the rows without a plan"`
	Statuses  []string `query:"status,explode" doc:"WORD=active, WORD=ended or WORD=suspended"`
	request   *http.Request
}

// Resolve keeps the request, so that a large body is read only for an administrator, and one at a time.
func (in *importInput) Resolve(ctx huma.Context) []error {
	in.request = humaecho.UnwrapV4(ctx).Request()
	return nil
}

// csvFile is an answer that a browser saves.
type csvFile struct {
	ContentType string `header:"Content-Type"`
	Disposition string `header:"Content-Disposition"`
	Body        []byte
}

var fileSchema = &huma.Schema{Type: huma.TypeString, Format: "binary"}

func (h *handlers) licenseFileRoutes() {
	h.importRoute()
	h.exportRoute()
}

// importRoute describes its body by hand, since Huma never sees it.
func (h *handlers) importRoute() {
	const path = api.LicensesPath + "/import"
	handle(h, h.importLicenses, route{
		pattern:   "POST " + path,
		id:        "importLicenses",
		summary:   "Create or change licenses from CSV, TSV or xlsx",
		takesFile: true,
	})
	h.huma.OpenAPI().Paths[path].Post.RequestBody = &huma.RequestBody{
		Required: true,
		Content:  map[string]*huma.MediaType{"application/octet-stream": {Schema: fileSchema}},
	}
}

// exportRoute does without handle, since its answer is not JSON.
func (h *handlers) exportRoute() {
	r := route{
		pattern: "GET " + api.LicensesPath + "/export",
		id:      "exportLicenses",
		summary: "Download all licenses as CSV",
	}
	export := h.operation(r)
	export.Responses["200"] = &huma.Response{Content: map[string]*huma.MediaType{"text/csv": {Schema: fileSchema}}}
	huma.Register(h.huma, export, func(ctx context.Context, _ *none) (*csvFile, error) {
		licenses, err := h.Licenses.All(ctx, callerIn(ctx))
		if err != nil {
			return nil, h.refuse(ctx, r, err)
		}
		return &csvFile{
			ContentType: "text/csv; charset=utf-8",
			Disposition: `attachment; filename="licenses.csv"`,
			Body:        licensefile.Write(licenses),
		}, nil
	})
}

func (h *handlers) importLicenses(ctx context.Context, by auth.Caller, in *importInput) (api.ImportResult, error) {
	var file licensefile.File
	dryRun := in.DryRun || in.Preview
	outcome, err := h.Licenses.Import(ctx, by, dryRun, func() (_ []licenseserver.Row, err error) {
		file, err = h.readLicenseFile(in)
		return file.Rows, err
	})
	result := h.showImport(file, outcome)
	result.DryRun = dryRun
	if in.Preview && fault.Is(err, fault.Invalid) {
		result.Refusal = fault.From(err).Message
		return result, nil
	}
	return result, err
}

func (h *handlers) readLicenseFile(in *importInput) (licensefile.File, error) {
	data, err := edge.ReadBody(in.request, h.Settings.Limits.LicenseImport, "license_import")
	if err != nil {
		return licensefile.File{}, err
	}
	mapping, err := licensefile.ParseMapping(in.Columns, in.Plans, in.Statuses)
	if err != nil {
		return licensefile.File{}, err
	}
	return licensefile.Read(data, licensefile.Options{
		Mapping:   mapping,
		DateOrder: licensefile.DateOrder(in.DateOrder),
		Now:       h.Licenses.Now(),
	})
}

func (h *handlers) showImport(file licensefile.File, outcome licenseserver.Outcome) api.ImportResult {
	plans := h.Workspaces.Plans().InForce()
	showColumn := func(c licensefile.Column) api.ImportColumn { return api.ImportColumn(c) }
	showValue := func(v licensefile.Value) api.ImportValue { return api.ImportValue(v) }
	return api.ImportResult{
		Created:      outcome.Created,
		Updated:      outcome.Updated,
		Unchanged:    outcome.Unchanged,
		Ended:        outcome.Ended,
		NoEnd:        outcome.NoEnd,
		NoPlan:       outcome.NoPlan,
		Unlimited:    outcome.Count(h.Workspaces.Plans().Unlimited),
		Encoding:     string(file.Encoding),
		Ignored:      orEmpty(file.Ignored),
		Skipped:      orEmpty(file.Skipped),
		SkippedCount: file.SkippedCount,
		Updates:      orEmpty(outcome.Updates),
		UnknownPlans: file.UnknownPlans(plans),
		Warnings:     orEmpty(slices.Concat(file.Warnings, outcome.Remarks.List())),
		Columns:      each(file.Columns, showColumn),
		Plans:        each(file.Plans, showValue),
		Statuses:     each(file.Statuses, showValue),
		KnownPlans:   slices.Sorted(maps.Keys(plans)),
	}
}
