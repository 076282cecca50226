package plan

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
)

// Sale is a price at Stripe, and what it buys.
type Sale struct {
	Price        string
	Plan         string
	MonthlyCalls config.Allowance
	// Days is how long it lasts if it is paid once. Zero is for ever.
	Days int64
}

func (t *Table) salesOf(plans map[string]config.Plan) (sales []Sale) {
	for name, given := range plans {
		plan := t.plans[strings.ToLower(name)]
		for _, price := range given.Prices {
			sales = append(sales, Sale{
				Price:        price,
				Plan:         plan.Name,
				MonthlyCalls: plan.MonthlyCalls,
				Days:         given.Days,
			})
		}
	}
	slices.SortStableFunc(sales, func(a, b Sale) int {
		return cmp.Or(cmp.Compare(a.MonthlyCalls, b.MonthlyCalls), cmp.Compare(a.Plan, b.Plan))
	})
	return sales
}

// Sales lists every price, from the smallest plan to the largest. The list must not be changed.
func (t *Table) Sales() []Sale { return t.sales }

// SaleOf finds what a price buys.
func (t *Table) SaleOf(price string) (_ Sale, found bool) {
	i := slices.IndexFunc(t.sales, func(s Sale) bool { return s.Price == price })
	if i < 0 {
		return Sale{}, false
	}
	return t.sales[i], true
}

// Offered lists the plans that have a price, and that of the trial. One may be there twice.
func (t *Table) Offered() (plans []Plan) {
	for _, sale := range t.sales {
		plans = append(plans, t.Named(sale.Plan))
	}
	if t.trial != "" {
		plans = append(plans, t.Named(t.trial))
	}
	return plans
}

// IsLanding reports whether a plan is the one that people are left on when a trial or a purchase ends.
func (t *Table) IsLanding(p Plan) bool {
	return t.landing != "" && strings.EqualFold(p.Name, t.landing)
}
