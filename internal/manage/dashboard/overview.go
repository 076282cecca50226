package dashboard

import (
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/tenant/overview"
)

const overviewPath = "/overview"

type overviewPage struct {
	api.Overview
	Chart                  chart
	TopCustomers, TopTools []share
}

func (s *site) mountOverview() {
	page[overviewPage]{
		path:     overviewPath,
		template: "overview",
		load:     loadOverview,
		actions:  actions[overviewPage]{"sum": sumAgain},
	}.mount(s)
}

func loadOverview(v *visit, p *overviewPage) {
	p.Overview = get[api.Overview](v, api.OverviewPath)
	p.TopCustomers = sharesOf(p.Customers)
	p.TopTools = sharesOf(p.Tools)

	p.Chart = chartOfCalls(utc(p.From), overview.Days, p.ByDay)
}

func sharesOf(busiestFirst []api.NamedCalls) []share {
	groups := make([]api.Group, len(busiestFirst))
	for i, named := range busiestFirst {
		groups[i] = api.Group{Name: named.Name, Figures: api.Figures{Calls: named.Calls}}
	}
	return busiest(groups)
}

func sumAgain(v *visit, _ *overviewPage) {
	get[none](v, apiclient.WithQuery(api.OverviewPath, "fresh", "true"))
	v.done("The figures are up to date.")
}
