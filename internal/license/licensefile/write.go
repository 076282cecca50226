package licensefile

import (
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/license/sheet"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

var exported = []field{email, domain, seats, plan, status, expiresAt, monthlyCalls, workspaces, note}

// Write returns CSV that Read turns back into the same licenses.
func Write(licenses []store.License) []byte {
	return sheet.CSV(func(yield func([]string) bool) {
		row := func(cell func(field) string) bool {
			cells := make([]string, len(exported))
			for i, f := range exported {
				cells[i] = cell(f)
			}
			return yield(cells)
		}
		if !row(func(f field) string { return string(f) }) {
			return
		}
		for i := range licenses {
			if !row(func(f field) string { return cellOf(&licenses[i], f) }) {
				return
			}
		}
	})
}

func cellOf(l *store.License, f field) string {
	switch {
	case f == email:
		return l.Email
	case f == domain:
		return l.Domain
	case f == plan:
		return l.Plan
	case f == note:
		return l.Note
	case f == status && l.Suspended:
		return store.LicenseSuspended
	case f == status:
		return store.LicenseActive
	case f == seats && l.Seats > 0:
		return strconv.FormatInt(l.Seats, 10)
	case f == monthlyCalls && l.MonthlyCalls != nil:
		return strconv.FormatInt(*l.MonthlyCalls, 10)
	case f == workspaces && l.Workspaces != nil && len(l.Workspaces) == 0:
		return noWorkspaces
	case f == workspaces:
		return strings.Join(l.Workspaces, " ")
	case f == expiresAt && !l.ExpiresAt.IsZero():
		return formatExpiry(l.ExpiresAt.UTC())
	}
	return ""
}

// formatExpiry writes the end of a day as that day, the way it was most likely given.
func formatExpiry(t time.Time) string {
	if t.Equal(t.Truncate(day)) && t.Unix() > 0 {
		return t.Add(-day).Format(time.DateOnly)
	}
	return t.Format(time.RFC3339)
}
