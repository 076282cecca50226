package api

// OverviewPath is where an administrator sees the whole installation.
const OverviewPath = "/api/overview"

// Overview is how an installation stands. Each list has its first 8 items.
type Overview struct {
	AsOf int64 `json:"as_of" doc:"When the figures were summed. The refusals and the setup are always of now"`
	Kept bool  `json:"kept" doc:"Set in a large installation, which shows the same figures for some minutes"`

	Licenses  *LicenseCounts `json:"licenses,omitempty" doc:"Absent where license.url keeps them. The next three are then empty"`
	Lapsing   []License      `json:"lapsing" doc:"The soonest first"`
	Near      []AllowanceUse `json:"near_allowance" doc:"Those who have used 80% or more this month, the fullest first"`
	NearCount int64          `json:"near_allowance_count"`

	From      int64        `json:"from" doc:"The start of the 30 days that calls, errors, by_day and busiest_tools cover"`
	Calls     int64        `json:"calls"`
	Errors    int64        `json:"errors"`
	ByDay     []DayCalls   `json:"by_day" doc:"Days with no calls are left out"`
	Tools     []NamedCalls `json:"busiest_tools"`
	Customers []NamedCalls `json:"busiest_customers" doc:"By email, and by what their calls have counted for this month"`

	Refusals []Refusal   `json:"refusals" doc:"Newest first"`
	Setup    []SetupStep `json:"setup" doc:"What a shop needs. Empty where nothing is sold"`
}

// LicenseCounts counts licenses by their state. A domain's license counts once.
type LicenseCounts struct {
	Active    int64 `json:"active"`
	Trial     int64 `json:"trial" doc:"Of the active"`
	Lapsing   int64 `json:"lapsing" doc:"Of the active: those that are no trial, end within 30 days, and will not renew"`
	Expired   int64 `json:"expired"`
	Suspended int64 `json:"suspended"`
}

// AllowanceUse is how much of their allowance a person has used.
type AllowanceUse struct {
	Email        string `json:"email"`
	Plan         string `json:"plan"`
	Calls        int64  `json:"calls"`
	MonthlyCalls int64  `json:"monthly_calls"`
}

// NamedCalls counts the calls of a person or a tool.
type NamedCalls struct {
	Name  string `json:"name"`
	Calls int64  `json:"calls"`
}

// SetupStep is one thing that a shop needs.
type SetupStep struct {
	ID      string `json:"id" enum:"tools,mail,sign_in,stripe,price,live,https,brand"`
	Title   string `json:"title"`
	Why     string `json:"why" doc:"What goes wrong without it"`
	Setting string `json:"setting" doc:"An example, in YAML"`
	IsDone  bool   `json:"done"`
}

// Missing returns the steps of the setup that are not done.
func (o Overview) Missing() (missing []SetupStep) {
	for _, step := range o.Setup {
		if !step.IsDone {
			missing = append(missing, step)
		}
	}
	return missing
}
