package cli

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/base/names"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
)

// programKind is how the commands for functions and for skills differ. A program is either of them.
type programKind struct {
	noun string
	// route is where the API has them.
	route string
	// runs names both the command and the route that list one's runs.
	runs string
}

// commands returns those that functions and skills both have.
func (k programKind) commands(f *flags) []*cobra.Command {
	argument := " " + strings.ToUpper(k.noun)
	q := query{}
	runs := managing(f, k.runs+argument, "Show its latest runs", func(r remote) error {
		return get(r, q.on(apiclient.Path(k.route, r.args[0], k.runs)), r.runs)
	})
	q.pagingFlags(runs)
	return []*cobra.Command{
		runs,
		managing(f, "list", "List the "+k.noun+"s that you may see", k.list),
		managing(f, "show"+argument, "Show it", k.show),
		managing(f, "delete"+argument, "Delete it, from every workspace too", k.delete),
	}
}

func (k programKind) list(r remote) error {
	programs := table[api.ProgramSummary]{
		header: "SLUG\tAUTHOR\tSTATUS\tVISIBILITY\tID\tDESCRIPTION",
		cells: func(s api.ProgramSummary) []string {
			return []string{s.Slug, s.Author, s.Status, s.Visibility, s.ID, shorten(s.Description)}
		},
		ifEmpty: fmt.Sprintf(`None yet. Make one with "tollgate %s deploy FILE".`, k.noun),
	}
	// The API's answer has one of these two fields.
	type eitherList struct{ Functions, Skills []api.ProgramSummary }
	return get(r, apiclient.WithQuery(k.route, "limit", largestPage), func(list eitherList) {
		programs.print(r.printer, append(list.Functions, list.Skills...))
	})
}

func (k programKind) show(r remote) error {
	return get(r, apiclient.Path(k.route, r.args[0]), func(p api.Program) {
		r.fields(
			"Name", p.Name,
			"Slug", p.Slug,
			"Id", p.ID,
			"Description", p.Description,
			"Visibility", p.Visibility,
			"Deployed", when(p.DeployedAt),
			"Input", string(p.InputSchema),
			"URL", p.URL,
			"Steps", string(p.Steps),
			"Output", string(p.Output),
		)
		fmt.Fprintln(r.out, "\n"+printable(p.Code))
	})
}

func (k programKind) delete(r remote) error {
	return r.remove(apiclient.Path(k.route, r.args[0]), "Deleted", r.args[0])
}

// fileStem is a file's name without its folder and extension. It names a program that has no name of its own.
func fileStem(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

// slugFor makes a slug from a program's name or, if that is nil, from its file's.
func slugFor(name *string, path string) string {
	if name == nil {
		return names.Slug(fileStem(path), registry.MaxSlug)
	}
	return names.Slug(*name, registry.MaxSlug)
}

// saveProgram changes the caller's program of that slug. If there is none, it creates fresh.
func saveProgram[Change, New any](
	r remote, k programKind, slug string, change Change, fresh New,
) (apiclient.Reply[api.Program], error) {
	reply, err := apiclient.Send[api.Program](r.ctx, r.Client, http.MethodPatch, apiclient.Path(k.route, slug), change)
	if !refusedWith(err, http.StatusNotFound) {
		return reply, err
	}
	return apiclient.Send[api.Program](r.ctx, r.Client, http.MethodPost, k.route, fresh)
}

func (p printer) deployed(program api.Program) {
	p.line(fmt.Sprintf("Deployed @%s/%s, version %d.", program.Author, program.Slug, program.Version),
		"To add it: tollgate workspace server add WORKSPACE", program.Slug)
}

func (p printer) runs(list api.RunList) {
	if len(list.Runs) == 0 {
		p.line("It has not run yet, in any workspace that you manage.")
	}
	for _, run := range list.Runs {
		p.line(when(&run.At), run.Status, fmt.Sprintf("%.0f ms", run.DurationMS), run.Source, run.Actor, run.Error)
		for _, step := range run.Steps {
			p.line("   ", step.ID+":", step.Outcome, "("+step.Tool+")")
		}
		for _, line := range run.Logs {
			p.line("   ", line)
		}
	}
	p.more(list.NextOffset)
}
