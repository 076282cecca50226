package api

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
)

// ImportResult counts what an import did, or would do.
type ImportResult struct {
	Created      int            `json:"created"`
	Updated      int            `json:"updated"`
	Unchanged    int            `json:"unchanged"`
	DryRun       bool           `json:"dry_run"`
	Ended        int            `json:"ended" doc:"The file's licenses that have run out or were ended, and give no access"`
	NoEnd        int            `json:"no_end" doc:"The file's licenses that give access and never expire"`
	NoPlan       int            `json:"no_plan" doc:"The file's licenses that give access and name no plan"`
	Unlimited    int            `json:"unlimited" doc:"The file's licenses that give access to any number of calls"`
	Encoding     string         `json:"encoding" doc:"UTF-8, UTF-16, or Windows-1252, which is a guess. Empty for a workbook"`
	Ignored      []string       `json:"ignored" doc:"The title lines, columns and sheets that were not read"`
	Skipped      []string       `json:"skipped" doc:"The first 100 rows that give no license, such as totals, each with the reason"`
	SkippedCount int            `json:"skipped_count"`
	Updates      []string       `json:"updates" doc:"The first 20 changes to licenses that existed"`
	UnknownPlans []string       `json:"unknown_plans" doc:"Plans in the file that these settings lack, which count as default_plan"`
	Warnings     []string       `json:"warnings" doc:"What the file does not show at a glance, such as hidden rows"`
	Columns      []ImportColumn `json:"columns"`
	Plans        []ImportValue  `json:"plans" doc:"The first 100 plan names in the file. (none) stands for the rows without one"`
	Statuses     []ImportValue  `json:"statuses" doc:"The first 100 status words in the file"`
	KnownPlans   []string       `json:"known_plans" doc:"The plans that a name can be mapped to"`
	Refusal      string         `json:"refusal,omitempty" doc:"With preview: why the file would be refused"`
}

// ImportColumn is a column of an imported file.
type ImportColumn struct {
	Name  string `json:"name"`
	Field string `json:"field" doc:"What it was read as, or empty"`
}

// ImportValue is a plan name or a status word of an imported file.
type ImportValue struct {
	Name   string `json:"name"`
	ReadAs string `json:"read_as" doc:"Empty for no plan, and for a status that is not known"`
	Rows   int    `json:"rows"`
}

type importInput struct {
	DryRun    bool     `query:"dry_run" doc:"Only say what would change"`
	Preview   bool     `query:"preview" doc:"A dry run that also describes a file that would be refused, with 200 and refusal"`
	DateOrder string   `query:"date_order" enum:"dmy,mdy" doc:"How to read 01/02/2027, where the file leaves that open"`
	Columns   []string `query:"column,explode" doc:"HEADER=FIELD, such as Kunde=email or Stage=ignore"`
	Plans     []string `query:"plan,explode" doc:"NAME=PLAN, such as Gold=pro. The name (none) is for the rows without a plan"`
	Statuses  []string `query:"status,explode" doc:"WORD=active, WORD=ended or WORD=suspended"`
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
	handle(a, route{
		pattern:   "POST " + LicensesPath + "/import",
		id:        "importLicenses",
		summary:   "Create or change licenses from CSV, TSV or xlsx",
		takesFile: true,
	}, a.importLicenses)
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
		return &csvFile{
			ContentType: "text/csv; charset=utf-8",
			Disposition: `attachment; filename="licenses.csv"`,
			Body:        licensefile.Write(licenses),
		}, nil
	})
}

func (a *api) importLicenses(ctx context.Context, by auth.Caller, in *importInput) (ImportResult, error) {
	var file licensefile.File
	dryRun := in.DryRun || in.Preview
	outcome, err := a.Licenses.Import(ctx, by, dryRun, func() (_ []licenseserver.Row, err error) {
		file, err = a.readLicenseFile(in)
		return file.Rows, err
	})
	result := a.showImport(file, outcome)
	result.DryRun = dryRun
	if in.Preview && fault.Is(err, fault.Invalid) {
		result.Refusal = fault.From(err).Message
		return result, nil
	}
	return result, err
}

func (a *api) readLicenseFile(in *importInput) (licensefile.File, error) {
	data, err := edge.ReadBody(in.request, a.Settings.Limits.LicenseImport, "license_import")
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
		Now:       a.Licenses.Now(),
	})
}

func (a *api) showImport(file licensefile.File, outcome licenseserver.Outcome) ImportResult {
	plans := a.Workspaces.Plans().InForce()
	showColumn := func(c licensefile.Column) ImportColumn { return ImportColumn(c) }
	showValue := func(v licensefile.Value) ImportValue { return ImportValue(v) }
	return ImportResult{
		Created:      outcome.Created,
		Updated:      outcome.Updated,
		Unchanged:    outcome.Unchanged,
		Ended:        outcome.Ended,
		NoEnd:        outcome.NoEnd,
		NoPlan:       outcome.NoPlan,
		Unlimited:    outcome.Count(a.Workspaces.Plans().Unlimited),
		Encoding:     string(file.Encoding),
		Ignored:      append([]string{}, file.Ignored...),
		Skipped:      append([]string{}, file.Skipped...),
		SkippedCount: file.SkippedCount,
		Updates:      append([]string{}, outcome.Updates...),
		UnknownPlans: file.UnknownPlans(plans),
		Warnings:     append([]string{}, slices.Concat(file.Warnings, outcome.Remarks.List())...),
		Columns:      each(file.Columns, showColumn),
		Plans:        each(file.Plans, showValue),
		Statuses:     each(file.Statuses, showValue),
		KnownPlans:   slices.Sorted(maps.Keys(plans)),
	}
}
