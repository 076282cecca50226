package plan

import (
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

func tableFor(holders config.Holders, plans map[string]config.Plan) *Table {
	settings := config.Default()
	settings.License.Holders = holders
	settings.Plans = plans
	return NewTable(settings)
}

func TestCustomersHaveTenTokensUnlessTheirPlanSays(t *testing.T) {
	plans := map[string]config.Plan{"Pro": {Tokens: new(config.Allowance(25))}, "own": {}}
	for _, tt := range []struct {
		holders config.Holders
		plan    string
		want    config.Allowance
	}{
		{config.HoldersCustomers, "", 10},
		{config.HoldersCustomers, "enterprise", 10},
		{config.HoldersCustomers, "own", 10},
		{config.HoldersCustomers, "pro", 25},
		{config.HoldersBuilders, "free", config.Unlimited},
		{config.HoldersBuilders, "PRO", 25},
	} {
		if got := tableFor(tt.holders, plans).In(license.Answer{Plan: tt.plan}).Tokens; got != tt.want {
			t.Errorf("%s on %q have %d tokens, want %d", tt.holders, tt.plan, got, tt.want)
		}
	}
}

func TestWhichLicensesAreUnlimited(t *testing.T) {
	for _, tt := range []struct {
		name              string
		terms             store.Terms
		builder, customer bool
	}{
		{"no plan", store.Terms{}, true, false},
		{"an unknown plan", store.Terms{Plan: "gold"}, false, false},
		{"calls alone", store.Terms{MonthlyCalls: new(int64(5))}, false, false},
		{"an unlimited plan", store.Terms{Plan: "enterprise"}, true, true},
		{"an unlimited plan with calls", store.Terms{Plan: "enterprise", MonthlyCalls: new(int64(5))}, false, false},
	} {
		if got := tableFor(config.HoldersBuilders, nil).Unlimited(tt.terms); got != tt.builder {
			t.Errorf("a builder's license with %s: unlimited is %v, want %v", tt.name, got, tt.builder)
		}
		if got := tableFor(config.HoldersCustomers, nil).Unlimited(tt.terms); got != tt.customer {
			t.Errorf("a customer's license with %s: unlimited is %v, want %v", tt.name, got, tt.customer)
		}
	}
}

func TestLapseRaisesNothing(t *testing.T) {
	one := new(config.Allowance(1))
	table := tableFor(config.HoldersBuilders, map[string]config.Plan{
		"free": {Rules: config.Rules{Deny: []string{"export"}}},
		"tiny": {
			Workspaces: one, ServersPerWorkspace: one, MonthlyCalls: one, Tokens: one, RequestsPerMinute: one,
			Rules: config.Rules{Deny: []string{"search"}},
		},
	})
	tiny := table.AfterLapse(store.Terms{Plan: "tiny"})
	want := config.PlanLimits{Name: "tiny", Workspaces: 1, ServersPerWorkspace: 1, MonthlyCalls: 1, Tokens: 1, RequestsPerMinute: 1}
	if tiny.PlanLimits != want {
		t.Errorf("after a small plan: got %+v, want %+v", tiny.PlanLimits, want)
	}
	if tiny.Rules.AllowsName("export") || tiny.FormerRules.AllowsName("search") {
		t.Error("the rules of both the default plan and the former one must hold")
	}
	if pro := table.AfterLapse(store.Terms{Plan: "pro"}); pro.PlanLimits != table.Default.PlanLimits {
		t.Errorf("after a large plan: got %+v, want the default plan", pro.PlanLimits)
	}
}
