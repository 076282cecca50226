package licenseserver

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	maxPlan = 100
	maxNote = 2000
)

// lastExpiry is the end of the year 9999. A later time is surely milliseconds given for seconds.
var lastExpiry = time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC)

// Edit is a change to a license. Nil fields stay as they are; one that points to a zero value clears its field.
type Edit struct {
	Email, Domain, Plan, Note *string
	Seats                     *int64
	ExpiresAt                 *time.Time
	MonthlyCalls              **int64
	Workspaces                *[]string
	Suspended                 *bool
}

func set[T any](field, value *T) {
	if value != nil {
		*field = *value
	}
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

func invalid(message string) error { return &fault.Error{Kind: fault.Invalid, Message: message} }

func (e Edit) applyTo(l *store.CountedLicense) (err error) {
	before := l.License
	set(&l.Email, e.Email)
	set(&l.Domain, e.Domain)
	set(&l.Plan, e.Plan)
	set(&l.Note, e.Note)
	set(&l.Seats, e.Seats)
	set(&l.ExpiresAt, e.ExpiresAt)
	set(&l.MonthlyCalls, e.MonthlyCalls)
	set(&l.Workspaces, e.Workspaces)
	set(&l.Suspended, e.Suspended)
	l.Plan, l.Note = strings.TrimSpace(lineEnds.Replace(l.Plan)), strings.TrimSpace(lineEnds.Replace(l.Note))
	switch {
	case (l.Email == "") == (l.Domain == ""):
		return invalid("Give an email, or a domain with seats, and not both")
	case strings.HasPrefix(strings.TrimSpace(l.Email), "*@"):
		return invalid("email takes no wildcard. For everyone at a domain, give the domain with seats")
	case l.Email != "":
		l.Email, err = emailaddr.Parse(l.Email)
	default:
		l.Domain, err = emailaddr.ParseDomain(l.Domain)
	}
	if l.Holder() != before.Holder() {
		l.Subject, l.SeatsUsed = "", 0
	}
	if err != nil {
		return err
	}
	return check(l)
}

func check(l *store.CountedLicense) error {
	switch {
	case l.Domain != "" && l.Seats < 1:
		return invalid("seats must be 1 or more for a domain")
	case l.Email != "" && l.Seats != 0:
		return invalid("seats is for a domain; an email's license is for one person")
	case l.Seats < l.SeatsUsed:
		return fault.New(fault.Conflict, "seats cannot be %d while %d are taken. Free some first", l.Seats, l.SeatsUsed)
	case l.MonthlyCalls != nil && *l.MonthlyCalls < 0:
		return invalid("monthly_calls must be 0 or more")
	case !l.ExpiresAt.IsZero() && (l.ExpiresAt.Unix() < 0 || l.ExpiresAt.After(lastExpiry)):
		return invalid("expires_at must be Unix seconds, from 1970 to 9999")
	case utf8.RuneCountInString(l.Plan) > maxPlan:
		return fault.New(fault.Invalid, "plan is longer than %d characters", maxPlan)
	case utf8.RuneCountInString(l.Note) > maxNote:
		return fault.New(fault.Invalid, "note is longer than %d characters", maxNote)
	case strings.ContainsRune(l.Plan+l.Note, 0):
		return invalid("plan and note must not hold a NUL character")
	}
	if i := slices.IndexFunc(l.Workspaces, func(slug string) bool { return !config.ValidSlug(slug) }); i >= 0 {
		return fault.New(fault.Invalid, "workspaces: %.80q is not a slug of lower-case letters, digits and hyphens", l.Workspaces[i])
	}
	return nil
}

// terms spells out all that an edit can change, for the audit log and to tell whether it did.
func terms(l store.License) string {
	parts := []string{l.Holder()}
	add := func(when bool, part string) {
		if when {
			parts = append(parts, part)
		}
	}
	add(l.Seats > 0, fmt.Sprint(l.Seats, " seats"))
	add(l.Suspended, store.LicenseSuspended)
	add(l.Plan != "", fmt.Sprintf("plan %q", l.Plan))
	add(!l.ExpiresAt.IsZero(), "until "+l.ExpiresAt.UTC().Format(time.RFC3339))
	if l.MonthlyCalls != nil {
		add(true, fmt.Sprint(*l.MonthlyCalls, " calls a month"))
	}
	add(l.Workspaces != nil, fmt.Sprint("workspaces ", l.Workspaces))
	add(l.Note != "", fmt.Sprintf("note %q", l.Note))
	return strings.Join(parts, ", ")
}

func changeOf(before, after store.License) string { return terms(after) + "; was " + terms(before) }
