package dashboard

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/prose"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// periods are the numbers of days to choose from.
var periods = []int{7, 30, 90}

const (
	usualPeriod = 30
	// topGroups is how many of the busiest tools and members are shown.
	topGroups = 8
)

type analyticsPage struct {
	inWorkspace
	// Periods are the numbers of days to choose from, and Period is the chosen one.
	Periods []int
	Period  int
	api.Figures
	ErrorRate            string
	Days                 []api.Group
	Charts               []chart
	TopTools, TopMembers []share
	Log                  listing[api.Call]
}

// share is a group with its calls as a percentage of the busiest one's.
type share struct {
	api.Group
	Percent float64
}

func (s *site) mountAnalytics() {
	page[analyticsPage]{path: workspacePath + "/analytics", template: "analytics", load: loadAnalytics}.mount(s)
}

func loadAnalytics(v *visit, p *analyticsPage) {
	p.open(v)
	p.Periods = periods
	p.Period = usualPeriod
	if days, _ := strconv.Atoi(v.Query("days")); slices.Contains(periods, days) {
		p.Period = days
	}
	first := v.Now().UTC().AddDate(0, 0, 1-p.Period)
	from := first.Format(time.DateOnly)

	calls := get[api.CallList](v, v.paged(v.workspaceAPI("calls"), "from", from))
	p.Log = pageFrom(v, calls.Calls)
	if !p.Manages {
		return
	}

	report := get[api.Analytics](v, apiclient.WithQuery(v.workspaceAPI("analytics"), "from", from))
	p.Figures = report.Figures
	p.TopTools = busiest(report.ByTool)
	p.TopMembers = busiest(report.ByMember)
	p.ErrorRate = fmt.Sprintf("%.1f%%", 100*float64(report.Errors)/float64(max(1, report.Calls)))
	p.Days = everyDay(first, p.Period, report.ByDay)
	p.Charts = chartsOf(p.Days)
}

// everyDay has a group for each of n days from first on. The API leaves out the days that had no calls.
func everyDay(first time.Time, n int, withCalls []api.Group) []api.Group {
	figures := map[string]api.Figures{}
	for _, group := range withCalls {
		figures[group.Day] = group.Figures
	}
	days := make([]api.Group, n)
	for i := range days {
		date := first.AddDate(0, 0, i)
		days[i] = api.Group{Name: date.Format("Jan 2"), Figures: figures[date.Format(time.DateOnly)]}
	}
	return days
}

func chartsOf(days []api.Group) []chart {
	failures := series{Name: "Errors", Tone: "bad", of: func(f api.Figures) float64 { return float64(f.Errors) }}
	p95 := series{Name: "p95", Tone: "soft", of: func(f api.Figures) float64 { return f.P95 }}
	p50 := series{Name: "p50", Tone: "main", of: func(f api.Figures) float64 { return f.P50 }}
	return []chart{
		plotCalls(days),
		plot("Errors", days, wholeNumber, failures),
		plot("Latency", days, millis, p95, p50),
	}
}

func wholeNumber(n float64) string { return prose.Count(int64(n)) }

func plotCalls(days []api.Group) chart {
	calls := series{Name: "Calls", Tone: "main", of: func(f api.Figures) float64 { return float64(f.Calls) }}
	return plot("Calls", days, wholeNumber, calls)
}

// chartOfCalls covers so many days from the first, of which withCalls may leave some out.
func chartOfCalls(first time.Time, length int, withCalls []api.DayCalls) chart {
	groups := make([]api.Group, len(withCalls))
	for i, day := range withCalls {
		groups[i] = api.Group{Day: day.Day, Figures: api.Figures{Calls: day.Calls}}
	}
	return plotCalls(everyDay(first, length, groups))
}

// busiest takes groups that have the busiest first.
func busiest(groups []api.Group) []share {
	var shares []share
	for _, group := range groups[:min(len(groups), topGroups)] {
		shares = append(shares, share{Group: group, Percent: percent(float64(group.Calls), float64(groups[0].Calls))})
	}
	return shares
}
