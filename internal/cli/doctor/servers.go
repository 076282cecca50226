package doctor

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/toolrules"
	"github.com/tollgate-mcp/tollgate/internal/base/prose"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

const parallelProbes = 8

// administrator is the caller as whom the doctor reads the workspaces.
var administrator = auth.Caller{Admin: true}

// target is a server in one workspace, and what came of trying it.
type target struct {
	workspace string
	link      workspace.Link

	finding Finding
	// withheld says of each tool that cannot be served why that is.
	withheld []string
	// tools has the names of its tools as clients see them.
	tools []string
	// fullNames are the further ones that a deny may match.
	fullNames []string
}

// checkServers lists the tools of every server that is declared or linked, and matches the tool rules against them.
func (d *doctor) checkServers(ctx context.Context) {
	targets, err := d.targets(ctx)
	if err != nil {
		d.note("servers", Fail, "%s", causeOf(err))
	}
	var probes errgroup.Group
	probes.SetLimit(parallelProbes)
	for _, t := range targets {
		probes.Go(func() error {
			t.finding = d.probe(ctx, t)
			t.finding.Check = "server " + t.workspace + "/" + t.link.Server.Slug
			return nil
		})
	}
	_ = probes.Wait() // Each failure is a finding.

	for _, t := range targets {
		d.findings = append(d.findings, t.finding)
		d.noteWithheld(t)
		if app.StartsInOwnFolder(t.link.Target.Server, d.Settings.DataDir) {
			d.note(t.finding.Check, Warn, "%s", app.OwnFolderWarning)
		}
	}
	for _, t := range targets {
		if t.finding.Verdict == OK && !t.link.Target.Locked() {
			d.checkRules(t.finding.Check, t.link.Controls.Rules, t.tools, t.fullNames)
		}
	}
	d.checkPlanRules(targets)
}

// checkPlanRules matches each plan's rules against the tools of all servers.
// It does so only if all have answered, since a rule may be meant for one that has not.
func (d *doctor) checkPlanRules(targets []*target) {
	var tools, fullNames []string
	for _, t := range targets {
		if t.finding.Verdict != OK {
			return
		}
		tools = append(tools, t.tools...)
		fullNames = append(fullNames, t.fullNames...)
	}
	for _, name := range slices.Sorted(maps.Keys(d.Settings.Plans)) {
		d.checkRules("plan "+name, d.Settings.Plans[name].Rules, tools, fullNames)
	}
}

// checkRules warns of each rule that matches no tool. That matters most for a deny: a misspelt one denies nothing.
func (d *doctor) checkRules(check string, given config.Rules, tools, fullNames []string) {
	for _, warning := range toolrules.Unmatched(given, tools, fullNames) {
		d.note(check, Warn, "%s", warning)
	}
}

// targets returns the servers to try. After an error it still returns those that it has found.
// It takes the declared ones from the settings, since the database may not know their workspaces yet.
func (d *doctor) targets(ctx context.Context) (targets []*target, _ error) {
	for _, slug := range slices.Sorted(maps.Keys(d.Settings.Workspaces)) {
		for _, server := range d.Settings.Workspaces[slug].Servers {
			targets = append(targets, &target{workspace: slug, link: workspace.DeclaredLink(server)})
		}
	}

	stored, err := d.Gate.Workspaces.List(ctx, administrator, store.Part{})
	if err != nil {
		return targets, err
	}
	for _, w := range stored {
		snapshot, _, err := d.Gate.Workspaces.Get(ctx, administrator, w.ID)
		if err != nil {
			return targets, err
		}
		for _, link := range snapshot.Links {
			if !link.Declared && link.Enabled {
				targets = append(targets, &target{workspace: w.Slug, link: link})
			}
		}
	}
	return targets, nil
}

// probe lists a server's tools, unless its link has a problem that keeps it from being tried.
func (d *doctor) probe(ctx context.Context, t *target) Finding {
	server := t.link.Target
	if t.link.Problem != "" {
		return Finding{Verdict: Warn, Detail: t.link.Problem}
	}
	// The probe's own error is fit for clients, and so would not name the file.
	if _, err := catalog.CertificatesOf(server.Server).TLS(); err != nil {
		return Finding{Verdict: Fail, Detail: err.Error()}
	}
	found, err := d.Catalogs.Inspect(ctx, server)
	if err != nil {
		return Finding{Verdict: Fail, Detail: err.Error()}
	}
	t.withheld = found.Withheld
	for _, tool := range found.Tools {
		t.tools = append(t.tools, d.Catalogs.ExposedName(&server.Server, tool))
	}
	t.fullNames = found.FullNames
	tools := prose.Plural(len(found.Tools), "tool")
	if found.BaseURL == "" {
		return Finding{Verdict: OK, Detail: "it answers, with " + tools}
	}
	if approved := d.approvedBase(ctx, t); approved != "" && approved != found.BaseURL {
		const words = "its document now names %s in place of %s, so its tools wait for a manager's approval"
		return Finding{Verdict: Warn, Detail: fmt.Sprintf(words, found.BaseURL, approved)}
	}
	return Finding{Verdict: OK, Detail: "its document has " + tools + ", at " + found.BaseURL + ", which was not called"}
}

// approvedBase is empty for a server that has none, and in a workspace that the database does not know yet.
func (d *doctor) approvedBase(ctx context.Context, t *target) string {
	link, _ := d.Workspaces.ManagedLink(ctx, administrator, t.workspace, t.link.ID)
	return link.Target.ApprovedBase
}

func (d *doctor) noteWithheld(t *target) {
	const most = 20
	for _, reason := range t.withheld[:min(len(t.withheld), most)] {
		d.note(t.finding.Check, Warn, "withheld: %s", reason)
	}
	if more := len(t.withheld) - most; more > 0 {
		d.note(t.finding.Check, Warn, "%d more are withheld; the server's log names them", more)
	}
}
