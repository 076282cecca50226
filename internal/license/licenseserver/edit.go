package licenseserver

import (
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// The most characters in a license's plan and note.
const (
	maxPlan = 100
	maxNote = 2000
)

// lastExpiry is the end of the year 9999. A later time is surely milliseconds given for seconds.
var lastExpiry = time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC)

// Edit is a change to a license. A nil field leaves the license's as it is; one that points to a zero value clears it.
type Edit struct {
	Email     *string
	Domain    *string
	Plan      *string
	Note      *string
	Seats     *int64
	ExpiresAt *time.Time
	// MonthlyCalls may point to nil, which leaves the number to the plan.
	MonthlyCalls **int64
	// Workspaces may point to nil, which opens all.
	Workspaces *[]string
	Suspended  *bool
}

// applyTo changes a license, and checks the result. After an error the license must not be stored.
func (e Edit) applyTo(l *store.CountedLicense) error {
	holderBefore := l.Holder()
	setIfGiven(&l.Email, e.Email)
	setIfGiven(&l.Domain, e.Domain)
	setIfGiven(&l.Plan, e.Plan)
	setIfGiven(&l.Note, e.Note)
	setIfGiven(&l.Seats, e.Seats)
	setIfGiven(&l.ExpiresAt, e.ExpiresAt)
	setIfGiven(&l.MonthlyCalls, e.MonthlyCalls)
	setIfGiven(&l.Workspaces, e.Workspaces)
	setIfGiven(&l.Suspended, e.Suspended)

	l.Plan = tidy(l.Plan)
	l.Note = tidy(l.Note)
	if err := normalizeHolder(&l.License); err != nil {
		return err
	}
	// A new holder starts with no binding, and no seats taken.
	if l.Holder() != holderBefore {
		l.Subject = ""
		l.SeatsUsed = 0
	}
	return check(l)
}

func setIfGiven[T any](field, value *T) {
	if value != nil {
		*field = *value
	}
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// tidy gives a text the form that it has after an export and an import.
func tidy(text string) string { return strings.TrimSpace(lineEnds.Replace(text)) }

// normalizeHolder checks the license's email or domain, and gives it the form in which it is looked up.
func normalizeHolder(l *store.License) (err error) {
	hasEmail := l.Email != ""
	hasDomain := l.Domain != ""
	switch {
	case hasEmail == hasDomain:
		return invalid("Give an email, or a domain with seats, and not both")
	case strings.HasPrefix(strings.TrimSpace(l.Email), "*@"):
		return invalid("email takes no wildcard. For everyone at a domain, give the domain with seats")
	case hasEmail:
		l.Email, err = emailaddr.Parse(l.Email)
	default:
		l.Domain, err = emailaddr.ParseDomain(l.Domain)
	}
	return err
}

// check returns the first thing that is wrong with a license's terms.
func check(l *store.CountedLicense) error {
	const nul = 0 // Postgres cannot store this character.
	switch {
	case l.Domain != "" && l.Seats < 1:
		return invalid("seats must be 1 or more for a domain")
	case l.Email != "" && l.Seats != 0:
		return invalid("seats is for a domain; an email's license is for one person")
	case l.Seats < l.SeatsUsed:
		return fault.New(fault.Conflict, "seats cannot be %d while %d are taken. Free some first", l.Seats, l.SeatsUsed)
	case l.MonthlyCalls != nil && *l.MonthlyCalls < 0:
		return invalid("monthly_calls must be 0 or more")
	case !isValidExpiry(l.ExpiresAt):
		return invalid("expires_at must be Unix seconds, from 1970 to 9999")
	case utf8.RuneCountInString(l.Plan) > maxPlan:
		return fault.New(fault.Invalid, "plan is longer than %d characters", maxPlan)
	case utf8.RuneCountInString(l.Note) > maxNote:
		return fault.New(fault.Invalid, "note is longer than %d characters", maxNote)
	case strings.ContainsRune(l.Plan+l.Note, nul):
		return invalid("plan and note must not hold a NUL character")
	}
	for _, slug := range l.Workspaces {
		if !config.ValidSlug(slug) {
			return fault.New(fault.Invalid, "workspaces: %.80q is not a slug of lower-case letters, digits and hyphens", slug)
		}
	}
	return nil
}

func isValidExpiry(t time.Time) bool {
	if t.IsZero() {
		return true // The license does not expire.
	}
	return t.Unix() >= 0 && !t.After(lastExpiry)
}

func invalid(message string) error { return &fault.Error{Kind: fault.Invalid, Message: message} }

// terms spells out all that an edit can change. It is for the audit log, and to tell whether an edit changed anything.
func terms(l store.License) string {
	parts := []string{l.Holder()}
	if l.Seats > 0 {
		parts = append(parts, fmt.Sprint(l.Seats, " seats"))
	}
	if l.Suspended {
		parts = append(parts, store.LicenseSuspended)
	}
	if l.Plan != "" {
		parts = append(parts, fmt.Sprintf("plan %q", l.Plan))
	}
	if !l.ExpiresAt.IsZero() {
		parts = append(parts, "until "+l.ExpiresAt.UTC().Format(time.RFC3339))
	}
	if l.MonthlyCalls != nil {
		parts = append(parts, fmt.Sprint(*l.MonthlyCalls, " calls a month"))
	}
	if l.Workspaces != nil {
		parts = append(parts, fmt.Sprint("workspaces ", l.Workspaces))
	}
	if l.Note != "" {
		parts = append(parts, fmt.Sprintf("note %q", l.Note))
	}
	return strings.Join(parts, ", ")
}

func changeOf(before, after store.License) string { return terms(after) + "; was " + terms(before) }
