package api

// ExportPath is where a person gets all that is stored about them. It needs no license.
const ExportPath = "/api/me/export"

// Export is what is stored about a person. It holds no secret, and no hash of one.
type Export struct {
	Email      string `json:"email"`
	ExportedAt int64  `json:"exported_at"`

	Account     *ExportedAccount   `json:"account,omitempty" doc:"Absent for someone who has never signed in, or been given a key"`
	Identities  []ProviderIdentity `json:"identities"`
	License     *License           `json:"license,omitempty"`
	DomainSeat  *Seat              `json:"domain_seat,omitempty" doc:"Their place in their domain's license"`
	Purchases   []Purchase         `json:"purchases"`
	SeatsGiven  []BoughtSeat       `json:"seats_given"`
	LicenseKeys []LicenseKey       `json:"license_keys" doc:"Those that they have redeemed"`

	Tokens      []Token           `json:"tokens"`
	Keys        []Key             `json:"keys"`
	Clients     []ConnectedClient `json:"connected_clients"`
	Connections []Connection      `json:"connections"`
	Memberships []Membership      `json:"memberships"`

	Usage    []MonthCalls   `json:"usage"`
	Calls    []ExportedCall `json:"calls" doc:"Newest first"`
	Audit    []AuditEntry   `json:"audit" doc:"Their own changes, and those to their license and account"`
	Refusals []Refusal      `json:"refusals"`
	Other    []Trace        `json:"other_records"`

	Truncated   []string `json:"truncated" doc:"The lists that have only their newest items"`
	CallsBefore *int64   `json:"calls_before" doc:"Give it as calls_before to get the older calls. Null if there are none"`
}

// ExportedAccount is a person's account.
type ExportedAccount struct {
	ID        string `json:"id"`
	Username  string `json:"username"`
	Issuer    string `json:"issuer"`
	Subject   string `json:"sub"`
	CreatedAt int64  `json:"created_at"`
}

// ProviderIdentity is who a person is at a provider of sign-ins.
type ProviderIdentity struct {
	Provider string `json:"provider"`
	Subject  string `json:"sub"`
}

// Membership is a person's place in a workspace.
type Membership struct {
	Workspace string `json:"workspace"`
	Role      string `json:"role"`
	CreatedAt int64  `json:"created_at"`
	JoinedAt  *int64 `json:"joined_at"`
	Rules
}

// MonthCalls is what a person's calls have counted for in one month.
type MonthCalls struct {
	Month     string `json:"month" example:"2026-01"`
	Calls     int64  `json:"calls"`
	Unmetered bool   `json:"unmetered"`
}

// ExportedCall is a call with the slug of its workspace.
type ExportedCall struct {
	Call
	Workspace string `json:"workspace" doc:"Empty if it has been deleted"`
}

// Trace is a record that has little more to tell than its kind.
type Trace struct {
	Kind   string `json:"kind" example:"browser_sign_in"`
	Detail string `json:"detail"`
	At     *int64 `json:"at"`
}

// ErasePath is where an administrator erases a person. The address is in the body, so that no log of URLs keeps it.
const ErasePath = "/api/erasures"

// Erasure says whom to erase.
type Erasure struct {
	Email string `json:"email"`
}
