package dashboard

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// periods are the numbers of days to choose from.
var periods = []int{7, 30, 90}

const (
	usualPeriod = 30
	topGroups   = 8
)

type analyticsPage struct {
	inWorkspace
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
	p.Periods, p.Period = periods, usualPeriod
	if days, _ := strconv.Atoi(v.Query("days")); slices.Contains(periods, days) {
		p.Period = days
	}
	first := v.Now().UTC().AddDate(0, 0, 1-p.Period)
	from := first.Format(time.DateOnly)
	p.Log = pageFrom(v, get[api.CallList](v, v.paged(v.workspaceAPI("calls"), "from", from)).Calls)
	if !p.Manages {
		return
	}
	report := get[api.Analytics](v, apiclient.WithQuery(v.workspaceAPI("analytics"), "from", from))
	p.Figures, p.TopTools, p.TopMembers = report.Figures, busiest(report.ByTool), busiest(report.ByMember)
	p.ErrorRate = fmt.Sprintf("%.1f%%", 100*float64(report.Errors)/float64(max(1, report.Calls)))
	for i := range p.Period {
		date := first.AddDate(0, 0, i)
		group := api.Group{Name: date.Format("Jan 2")}
		if at := slices.IndexFunc(report.ByDay, func(g api.Group) bool { return g.Day == date.Format(time.DateOnly) }); at >= 0 {
			group.Figures = report.ByDay[at].Figures
		}
		p.Days = append(p.Days, group)
	}
	whole := func(n float64) string { return count(int64(n)) }
	p.Charts = []chart{
		plot("Calls", p.Days, whole, series{"Calls", "main", func(f api.Figures) float64 { return float64(f.Calls) }}),
		plot("Errors", p.Days, whole, series{"Errors", "bad", func(f api.Figures) float64 { return float64(f.Errors) }}),
		plot("Latency", p.Days, millis, series{"p95", "soft", func(f api.Figures) float64 { return f.P95 }}, series{"p50", "main", func(f api.Figures) float64 { return f.P50 }}),
	}
}

func busiest(groups []api.Group) (shares []share) {
	for _, group := range groups[:min(len(groups), topGroups)] {
		shares = append(shares, share{group, percent(float64(group.Calls), float64(groups[0].Calls))})
	}
	return shares
}
