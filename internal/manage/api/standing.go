package api

// StandingPath is where a person asks about their own license.
const StandingPath = "/api/me/license"

// Standing is whether a person has a license, and what it rests on.
type Standing struct {
	Status    string `json:"status" doc:"active, or why they are refused, such as missing, expired or suspended"`
	ExpiresAt *int64 `json:"expires_at"`
	Source    string `json:"source,omitempty" doc:"The kind that holds, or that ended last. Absent for a plain grant"`
	Purchase  string `json:"purchase,omitempty" doc:"The id of their own purchase, if that is the source"`
	Renews    bool   `json:"renews"`
	Why       string `json:"why,omitempty" doc:"Why it ends when it does"`
	Then      string `json:"then,omitempty" doc:"The plan that they land on when it ends"`
}
