package cli

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

func overviewCommand(f *flags) *cobra.Command {
	var fresh bool
	cmd := managing(f, "overview", "Sum the licenses and the calls, and say what a shop still lacks", func(r remote) error {
		return get(r, apiclient.WithQuery(api.OverviewPath, "fresh", strconv.FormatBool(fresh)), r.overview)
	})
	cmd.Flags().BoolVar(&fresh, "fresh", false, "in a large installation, wait for the figures of this moment")
	return cmd
}

func (p printer) overview(o api.Overview) {
	fields := []string{"As of", when(&o.AsOf)}
	if counts := o.Licenses; counts != nil {
		fields = append(fields,
			"Active licenses", fmt.Sprint(counts.Active),
			"On trial", fmt.Sprint(counts.Trial),
			"Lapsing", fmt.Sprint(counts.Lapsing),
			"Expired", fmt.Sprint(counts.Expired),
			"Suspended", fmt.Sprint(counts.Suspended),
			"Near their allowance", fmt.Sprint(o.NearCount),
		)
	}
	p.fields(append(fields, "Calls in 30 days", fmt.Sprint(o.Calls, " (", o.Errors, " failed)"))...)

	section(p, callsTable("BUSIEST THIS MONTH"), o.Customers)
	section(p, callsTable("TOOL"), o.Tools)
	section(p, nearTable, o.Near)
	section(p, lapsingTable, o.Lapsing)
	section(p, refusalTable, o.Refusals)
	for _, step := range o.Missing() {
		p.line()
		p.line("Still missing:", step.Title+".", step.Why)
		for line := range strings.SplitSeq(step.Setting, "\n") {
			p.line("   ", line)
		}
	}
}

// section prints a table after an empty line, unless it has no rows.
func section[Row any](p printer, t table[Row], rows []Row) {
	if len(rows) > 0 {
		p.line()
		t.print(p, rows)
	}
}

func callsTable(title string) table[api.NamedCalls] {
	return table[api.NamedCalls]{
		header: title + "\tCALLS",
		cells:  func(n api.NamedCalls) []string { return []string{n.Name, fmt.Sprint(n.Calls)} },
	}
}

var nearTable = table[api.AllowanceUse]{
	header: "NEAR THEIR ALLOWANCE\tPLAN\tCALLS",
	cells:  func(u api.AllowanceUse) []string { return []string{u.Email, u.Plan, usedOf(u.Calls, &u.MonthlyCalls)} },
}

var lapsingTable = table[api.License]{
	header: "LAPSING\tPLAN\tEXPIRES\tWHY",
	cells:  func(l api.License) []string { return []string{holderOf(l), l.Plan, when(l.ExpiresAt), l.Why} },
}
