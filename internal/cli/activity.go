package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
)

func analyticsCommand(f *flags) *cobra.Command {
	q := query{}
	cmd := managing(f, "analytics WORKSPACE", "Sum a workspace's tool calls", func(r remote) error {
		return get(r, q.on(r.workspacePath("analytics")), r.analytics)
	})
	q.periodFlags(cmd)
	return cmd
}

func (p printer) analytics(a api.Analytics) {
	p.line("From", when(&a.From), "to", when(&a.To))
	p.groups("TOTAL", []api.Group{{Name: "all", Figures: a.Figures}})
	p.groups("DAY", a.ByDay)
	p.groups("TOOL", a.ByTool)
	p.groups("SERVER", a.ByServer)
	p.groups("MEMBER", a.ByMember)
	p.groups("TOKEN", a.ByToken)
}

func (p printer) groups(title string, groups []api.Group) {
	if len(groups) == 0 {
		return
	}
	p.line()
	table[api.Group]{
		header: title + "\tCALLS\tERRORS\tP50\tP95",
		cells: func(g api.Group) []string {
			return []string{g.Name, fmt.Sprint(g.Calls), fmt.Sprint(g.Errors), millis(g.P50), millis(g.P95)}
		},
	}.print(p, groups)
}

func millis(ms float64) string { return fmt.Sprintf("%.1f ms", ms) }

var callTable = table[api.Call]{
	header: "AT\tTOOL\tMEMBER\tOUTCOME\tTOOK",
	cells: func(c api.Call) []string {
		return []string{when(&c.At), c.Tool, c.Member, c.Outcome, millis(c.Duration)}
	},
	ifEmpty: "No calls in this period.",
}

func callsCommand(f *flags) *cobra.Command {
	q := query{}
	cmd := managing(f, "calls WORKSPACE", "List single tool calls, newest first", func(r remote) error {
		return get(r, q.on(r.workspacePath("calls")), func(list api.CallList) {
			callTable.print(r.printer, list.Calls)
			r.more(list.NextOffset)
		})
	})
	q.periodFlags(cmd)
	q.pagingFlags(cmd)
	return cmd
}

var auditTable = table[api.AuditEntry]{
	header:  "AT\tWHO\tACTION\tDETAIL",
	cells:   func(e api.AuditEntry) []string { return []string{when(&e.At), e.Actor, e.Action, shorten(e.Detail)} },
	ifEmpty: "No changes yet.",
}

func auditCommand(f *flags) *cobra.Command {
	q := query{}
	var workspace string
	cmd := managing(f, "audit", "List management changes, newest first", func(r remote) (err error) {
		if workspace != "" {
			workspace, err = r.workspaceRef(workspace)
			if err != nil {
				return err
			}
		}
		return get(r, q.on(api.AuditPath, "workspace", workspace), func(list api.AuditList) {
			auditTable.print(r.printer, list.Entries)
			r.more(list.NextOffset)
		})
	})
	cmd.Flags().StringVar(&workspace, "workspace", "", "only this workspace's")
	q.pagingFlags(cmd)
	return cmd
}

func usageCommand(f *flags) *cobra.Command {
	q := query{}
	cmd := managing(f, "usage", "Show your license, and this month's usage against its plan", func(r remote) error {
		return get(r, q.on(api.UsagePath), func(u api.Usage) { r.fields(usageFields(u)...) })
	})
	q.flag(cmd, "email", "another person's, for administrators")
	return cmd
}

// usageFields returns labels and values in turn.
func usageFields(u api.Usage) []string {
	calls := usedOf(u.Calls, u.MonthlyCalls)
	unmetered := fmt.Sprint(u.UnmeteredCalls)
	if u.Unlimited && u.MonthlyCalls != nil {
		calls += " in their own workspaces"
		unmetered += " (the license has no plan, so its calls in licensed workspaces are unlimited)"
	}
	var rate, ends string
	if u.RequestsPerMinute != nil {
		rate = fmt.Sprint(*u.RequestsPerMinute)
	}
	if u.License != nil {
		ends = when(u.License.ExpiresAt)
	}
	return []string{
		"Person", u.Email,
		"Plan", u.Plan,
		"License ends", ends,
		"No active license", u.Lapsed,
		"Tool calls", calls,
		"Unmetered calls", unmetered,
		"Resets", when(&u.ResetsAt),
		"Requests a minute", rate,
		"Tokens", usedOf(u.Tokens, u.MaxTokens),
		"Workspaces", usedOf(u.Workspaces, u.MaxWorkspaces),
	}
}

func usedOf(used int64, limit *int64) string {
	if limit == nil {
		return fmt.Sprint(used, " (no limit)")
	}
	return fmt.Sprint(used, " of ", *limit)
}
