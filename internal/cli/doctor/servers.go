package doctor

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/toolrules"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

const parallelProbes = 8

var admin = auth.Caller{Admin: true}

// target is a server to try, or a link that cannot be tried.
type target struct {
	workspace string
	link      workspace.Link
}

// checkServers lists the tools of every server that is declared or linked.
func (d *doctor) checkServers(ctx context.Context) {
	targets, err := d.targets(ctx)
	if err != nil {
		d.note("servers", Fail, "%s", causeOf(err))
	}
	findings, tools, probes := make([]Finding, len(targets)), make([][]string, len(targets)), errgroup.Group{}
	probes.SetLimit(parallelProbes)
	for i, t := range targets {
		probes.Go(func() error {
			findings[i], tools[i] = d.probe(ctx, t.link)
			findings[i].Check = "server " + t.workspace + "/" + t.link.Server.Slug
			return nil
		})
	}
	_ = probes.Wait() // Each failure is a finding.
	d.findings = append(d.findings, findings...)
	for i, t := range targets {
		if findings[i].Verdict == OK && !t.link.Target.Locked() {
			d.checkRules(findings[i].Check, t.link.Controls.Rules, tools[i])
		}
	}
	if !slices.ContainsFunc(findings, func(f Finding) bool { return f.Verdict != OK }) {
		for _, name := range slices.Sorted(maps.Keys(d.Settings.Plans)) {
			d.checkRules("plan "+name, d.Settings.Plans[name].Rules, slices.Concat(tools...))
		}
	}
}

// checkRules matters most for a deny, which gives away what it fails to match.
func (d *doctor) checkRules(check string, given config.Rules, tools []string) {
	for _, warning := range toolrules.Unmatched(given, tools) {
		d.note(check, Warn, "%s", warning)
	}
}

// targets takes the declared servers from the settings, since the database may not know their workspaces yet.
func (d *doctor) targets(ctx context.Context) (targets []target, _ error) {
	for _, slug := range slices.Sorted(maps.Keys(d.Settings.Workspaces)) {
		for _, server := range d.Settings.Workspaces[slug].Servers {
			targets = append(targets, target{slug, workspace.DeclaredLink(server)})
		}
	}
	all, err := d.Gate.Workspaces.List(ctx, admin)
	for _, w := range all {
		snapshot, _, err := d.Gate.Workspaces.Get(ctx, admin, w.ID)
		if err != nil {
			return targets, err
		}
		for _, link := range snapshot.Links {
			if !link.Declared && link.Enabled {
				targets = append(targets, target{w.Slug, link})
			}
		}
	}
	return targets, err
}

func (d *doctor) probe(ctx context.Context, link workspace.Link) (_ Finding, exposed []string) {
	if link.Problem != "" {
		return Finding{Verdict: Warn, Detail: link.Problem}, nil
	}
	tools, err := d.Catalogs.Probe(ctx, link.Target)
	if err != nil {
		return Finding{Verdict: Fail, Detail: err.Error()}, nil
	}
	for _, tool := range tools {
		exposed = append(exposed, d.Catalogs.ExposedName(&link.Target.Server, tool))
	}
	return Finding{Verdict: OK, Detail: fmt.Sprintf("it answers, with %d tools", len(tools))}, exposed
}
