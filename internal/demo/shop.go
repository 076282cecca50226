package demo

import (
	_ "embed"
	"os"
	"path/filepath"

	"github.com/tollgate-mcp/tollgate/config"
)

const (
	trialPlan = "starter"
	// trialCalls is small, so that the walk soon gets to the end of it.
	trialCalls = 25
	paidPlan   = "pro"
)

//go:embed logo.svg
var logo []byte

// openShop makes the settings those of a seller who gives trials and license keys. Their data folder must exist.
func openShop(settings *config.Config) error {
	settings.OAuth.Issuer = config.BuiltinIssuer
	settings.SignIn.Email = true
	settings.License.Holders = config.HoldersCustomers
	settings.License.ExplainInChat = true
	settings.License.Signup = config.Signup{Plan: trialPlan, Days: 14, Then: "free"}
	settings.Plans = map[string]config.Plan{
		"free":    {MonthlyCalls: new(config.Allowance(5)), Rules: config.Rules{ReadOnly: true}},
		trialPlan: {MonthlyCalls: new(config.Allowance(trialCalls))},
	}
	settings.Brand = config.Brand{Name: "Orbit", Logo: filepath.Join(settings.DataDir, "logo.svg"), Color: "#4f46e5"}
	return os.WriteFile(settings.Brand.Logo, logo, 0o600)
}
