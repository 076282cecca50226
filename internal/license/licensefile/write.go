package licensefile

import (
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/license/sheet"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// exported are the columns of an export, in order.
var exported = []field{email, domain, seats, plan, status, expiresAt, monthlyCalls, workspaces, note}

// Write returns CSV that Read turns back into the same licenses.
func Write(licenses []store.License) []byte {
	return sheet.CSV(func(yield func([]string) bool) {
		if !yield(namesOf(exported)) {
			return
		}
		for i := range licenses {
			if !yield(rowOf(&licenses[i])) {
				return
			}
		}
	})
}

func namesOf(fields []field) []string {
	names := make([]string, len(fields))
	for i, f := range fields {
		names[i] = string(f)
	}
	return names
}

func rowOf(l *store.License) []string {
	cells := make([]string, len(exported))
	for i, f := range exported {
		cells[i] = cellOf(l, f)
	}
	return cells
}

// cellOf returns "" for a field that the license leaves unset.
func cellOf(l *store.License, f field) string {
	switch f {
	case email:
		return l.Email
	case domain:
		return l.Domain
	case plan:
		return l.Plan
	case note:
		return l.Note
	case status:
		if l.Suspended {
			return store.LicenseSuspended
		}
		return store.LicenseActive
	case workspaces:
		if opensNone := l.Workspaces != nil && len(l.Workspaces) == 0; opensNone {
			return noWorkspaces
		}
		return strings.Join(l.Workspaces, " ")
	case seats:
		if l.Seats > 0 {
			return strconv.FormatInt(l.Seats, 10)
		}
	case monthlyCalls:
		if l.MonthlyCalls != nil {
			return strconv.FormatInt(*l.MonthlyCalls, 10)
		}
	case expiresAt:
		if !l.ExpiresAt.IsZero() {
			return formatExpiry(l.ExpiresAt.UTC())
		}
	}
	return ""
}

// formatExpiry writes the end of a day as that day, the way it was most likely given.
func formatExpiry(t time.Time) string {
	if isMidnight(t) && t.Unix() > 0 {
		return t.Add(-day).Format(time.DateOnly)
	}
	return t.Format(time.RFC3339)
}
