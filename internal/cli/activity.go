package cli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
)

func analyticsCommand(f *flags) *cobra.Command {
	var q query
	cmd := managing(f, "analytics WORKSPACE", "Sum a workspace's tool calls", func(r remote) error {
		return get(r, q.on(r.in("analytics")), func(a api.Analytics) {
			r.line("From", when(&a.From), "to", when(&a.To))
			for _, part := range []struct {
				title  string
				groups []api.Group
			}{
				{"TOTAL", []api.Group{{Name: "all", Figures: a.Figures}}}, {"DAY", a.ByDay}, {"TOOL", a.ByTool}, {"SERVER", a.ByServer}, {"MEMBER", a.ByMember}, {"TOKEN", a.ByToken},
			} {
				if len(part.groups) > 0 {
					r.line()
					table(r.printer, part.groups, "", part.title+"\tCALLS\tERRORS\tP50\tP95", func(g api.Group) []string {
						return []string{g.Name, fmt.Sprint(g.Calls), fmt.Sprint(g.Errors), millis(g.P50), millis(g.P95)}
					})
				}
			}
		})
	})
	q = queryFlags(cmd, periodFlags...)
	return cmd
}

func millis(ms float64) string { return fmt.Sprintf("%.1f ms", ms) }

func callsCommand(f *flags) *cobra.Command {
	var q query
	cmd := managing(f, "calls WORKSPACE", "List single tool calls, newest first", func(r remote) error {
		return get(r, q.on(r.in("calls")), func(list api.CallList) {
			table(r.printer, list.Calls, "No calls in this period.", "AT\tTOOL\tMEMBER\tOUTCOME\tTOOK",
				func(c api.Call) []string {
					return []string{when(&c.At), c.Tool, c.Member, c.Outcome, millis(c.Duration)}
				})
			r.more(list.NextOffset)
		})
	})
	q = queryFlags(cmd, slices.Concat(periodFlags, pagingFlags)...)
	return cmd
}

func auditCommand(f *flags) *cobra.Command {
	var q query
	cmd := managing(f, "audit", "List management changes, newest first", func(r remote) (err error) {
		if workspace := q["workspace"]; *workspace != "" {
			if *workspace, err = r.workspaceRef(*workspace); err != nil {
				return err
			}
		}
		return get(r, q.on(api.AuditPath), func(list api.AuditList) {
			table(r.printer, list.Entries, "No changes yet.", "AT\tWHO\tACTION\tDETAIL",
				func(e api.AuditEntry) []string { return []string{when(&e.At), e.Actor, e.Action, shorten(e.Detail)} })
			r.more(list.NextOffset)
		})
	})
	q = queryFlags(cmd, append([]string{"workspace", "only this workspace's"}, pagingFlags...)...)
	return cmd
}

func usageCommand(f *flags) *cobra.Command {
	var q query
	cmd := managing(f, "usage", "Show your license, and this month's usage against its plan", func(r remote) error {
		return get(r, q.on(api.UsagePath), func(u api.Usage) { r.fields(usageFields(u)...) })
	})
	q = queryFlags(cmd, "email", "another person's, for admins")
	return cmd
}

// usageFields returns names and values in turn.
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
