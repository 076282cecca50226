package api

// LicensesPath is where the built-in license server's licenses are.
const LicensesPath = "/api/licenses"

// LicenseChange grants or changes a license. Null clears a field.
type LicenseChange struct {
	Email        Nullable[string]   `json:"email,omitzero" required:"false" doc:"A new license needs this, or domain and seats"`
	Domain       Nullable[string]   `json:"domain,omitzero" required:"false"`
	Seats        Nullable[int64]    `json:"seats,omitzero" required:"false"`
	Plan         Nullable[string]   `json:"plan,omitzero" required:"false"`
	ExpiresAt    Nullable[int64]    `json:"expires_at,omitzero" required:"false" doc:"Unix seconds"`
	MonthlyCalls Nullable[int64]    `json:"monthly_calls,omitzero" required:"false" doc:"In place of the plan's"`
	Workspaces   Nullable[[]string] `json:"workspaces,omitzero" required:"false" doc:"The slugs that it opens. Null opens all"`
	Note         Nullable[string]   `json:"note,omitzero" required:"false"`
	Status       string             `json:"status,omitempty" enum:"active,suspended"`
}

// License lets in a person, or some people of a domain.
type License struct {
	ID           string          `json:"id"`
	Email        string          `json:"email,omitempty"`
	Domain       string          `json:"domain,omitempty"`
	Seats        *int64          `json:"seats,omitempty"`
	SeatsUsed    *int64          `json:"seats_used,omitempty"`
	Status       string          `json:"status" enum:"active,suspended,expired"`
	Plan         string          `json:"plan"`
	ExpiresAt    *int64          `json:"expires_at"`
	MonthlyCalls *int64          `json:"monthly_calls"`
	Unlimited    bool            `json:"unlimited" doc:"Whether it may make any number of calls in a licensed workspace"`
	Workspaces   []string        `json:"workspaces" nullable:"true"`
	Note         string          `json:"note"`
	Subject      string          `json:"sub,omitempty" doc:"The sign-in that it is bound to"`
	Source       string          `json:"source" enum:"grant,import,trial,free,key,subscription,purchase,seat" doc:"What its terms come from"`
	Why          string          `json:"why" doc:"Why it ends when it does"`
	Sources      []LicenseSource `json:"sources,omitempty" doc:"All that it rests on, oldest first. Lists leave it out"`
	CreatedAt    int64           `json:"created_at"`
	UpdatedAt    int64           `json:"updated_at"`
	Warnings     []string        `json:"warnings,omitempty" doc:"A plan or workspaces that this server does not know, or the lack of any limit. Lists leave it out"`
}

// LicenseSource is one reason for a license, with a plan and an end of its own.
type LicenseSource struct {
	Source    string `json:"source"`
	Ref       string `json:"ref,omitempty" doc:"The id of its purchase or license key"`
	Plan      string `json:"plan"`
	ExpiresAt *int64 `json:"expires_at"`
	Renews    bool   `json:"renews"`
	Live      bool   `json:"live" doc:"Whether its end is still to come"`
	Why       string `json:"why"`
}

// Revoked is the answer to a license's deletion.
type Revoked struct {
	Success  bool     `json:"success"`
	Warnings []string `json:"warnings,omitempty" doc:"Subscriptions for which Stripe goes on charging"`
}

// LicenseList is a page of licenses, newest first.
type LicenseList struct {
	Licenses   []License `json:"licenses"`
	Count      int64     `json:"count" doc:"How many match, on all pages"`
	NextOffset *int      `json:"next_offset"`
}

// Seat is a person's place in their domain's license.
type Seat struct {
	ID        string `json:"id"`
	Email     string `json:"email"`
	Subject   string `json:"sub"`
	CreatedAt int64  `json:"created_at"`
}

// SeatList is a page of a license's taken seats.
type SeatList struct {
	Seats      []Seat `json:"seats"`
	Count      int64  `json:"count" doc:"How many are taken"`
	NextOffset *int   `json:"next_offset"`
}

// Refusal is the last time that a person was turned away.
type Refusal struct {
	Email    string `json:"email"`
	Reason   string `json:"reason"`
	Resource string `json:"resource"`
	Times    int64  `json:"times"`
	At       int64  `json:"at"`
	License  string `json:"license,omitempty" doc:"The email or domain of the license that applies to them"`
}

// RefusalList is a page of refusals, newest first.
type RefusalList struct {
	Refusals   []Refusal `json:"refusals"`
	NextOffset *int      `json:"next_offset"`
}
