// Package license asks a license server whether a person may enter, and caches the answers.
// It also defines the signed protocol that both sides speak.
package license

import (
	"slices"
	"time"
)

const (
	// CheckPath is where a license server takes requests.
	CheckPath = "/v1/check"
	// ReplySuffix turns a request's id into its answer's.
	ReplySuffix = "_reply"
	// ProbeEmail is whom "tollgate doctor" asks about. Nobody has an address under .invalid.
	ProbeEmail = "doctor@tollgate.invalid"
	// MaxMessage bounds a request or an answer.
	MaxMessage = 1 << 20
	// Tolerance is how far a message's timestamp may be from the receiver's clock.
	Tolerance = 5 * time.Minute
)

// The reasons that the built-in server gives for a refusal. explain.go puts each into words.
const (
	ReasonMissing      = "missing"
	ReasonExpired      = "expired"
	ReasonSuspended    = "suspended"
	ReasonNoSeat       = "no_seat"
	ReasonOtherSubject = "other_subject"
	ReasonWorkspace    = "workspace"
)

// Request asks about one person and resource.
type Request struct {
	// Subject is the sub of the person's sign-in. It is empty for one who has a token or API key, but never signed in.
	Subject string `json:"sub"`
	Email   string `json:"email"`
	// Resource is the URL that the person asks for.
	Resource string `json:"resource"`
	// Delegated is set when a token or key acts for the person. Such a request never claims a seat.
	Delegated bool `json:"delegated,omitempty"`
	// ByKey is set beside Delegated when the person has signed in, with their API key as the proof.
	ByKey bool `json:"by_key,omitempty"`
}

// Answer is a license server's verdict.
type Answer struct {
	Active bool `json:"active"`
	// Reason says why a license is not active.
	Reason string `json:"reason"`
	Plan   string `json:"plan"`
	// ExpiresAt is in Unix seconds. Nil means never.
	ExpiresAt *int64 `json:"expires_at"`
	// MonthlyCalls, if not nil, takes the place of the plan's.
	MonthlyCalls *int64 `json:"monthly_calls"`
	// Workspaces lists the slugs that the license opens. Nil opens all.
	Workspaces []string `json:"workspaces"`
	// SeatMeter, unless empty, names a seat that the calls are counted for, whoever holds it.
	SeatMeter string `json:"seat_meter,omitempty"`
}

// Opens reports whether a license with this list of workspaces opens the one with this slug. A nil list opens all of
// them, and an empty one none. Every license opens the management API, whose slug is "".
func Opens(workspaces []string, slug string) bool {
	if slug == "" || workspaces == nil {
		return true
	}
	return slices.Contains(workspaces, slug)
}

func (a Answer) expiredBy(t time.Time) bool { return a.ExpiresAt != nil && *a.ExpiresAt <= t.Unix() }

// notPastExpiry returns t, or the license's expiry if that comes first.
func (a Answer) notPastExpiry(t time.Time) time.Time {
	if a.expiredBy(t) {
		return time.Unix(*a.ExpiresAt, 0)
	}
	return t
}
