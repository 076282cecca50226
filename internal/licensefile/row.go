package licensefile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/address"
	"github.com/tollgate-mcp/tollgate/internal/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/sheet"
)

// noWorkspaces stands for an empty list, since an empty cell opens all.
const noWorkspaces = "(none)"

// readRow returns one license or, from a bare list, one for each address on the line.
func (l *layout) readRow(row sheet.Row) (edits []licenseserver.Edit, _ error) {
	if l.header == nil {
		return readAddresses(row)
	}
	if l.Sheet == "" && strings.Join(row.Cells[min(len(l.header), len(row.Cells)):], "") != "" {
		return nil, errors.New("it has more cells than the header. Put quotes around a value that holds the delimiter")
	}
	edit, err := l.readHolder(row)
	if err != nil {
		return nil, err
	}
	for _, f := range []field{seats, plan, status, expiresAt, monthlyCalls, workspaces, note} {
		if text, present := l.cell(row, f); present {
			if err := l.readCell(&edit, f, text); err != nil {
				return nil, fmt.Errorf("%.80q in the column %q %w", text, l.name(f), err)
			}
		}
	}
	if text, _ := l.cell(row, status); strings.EqualFold(text, "expired") && (edit.ExpiresAt == nil || edit.ExpiresAt.IsZero()) {
		return nil, errors.New("its status is expired, but it has no date, and so would never expire. Give the date, or make it suspended")
	}
	return []licenseserver.Edit{edit}, nil
}

func readAddresses(row sheet.Row) (edits []licenseserver.Edit, _ error) {
	for i, cell := range row.Cells {
		// A comma has cut "Lima, Ana <ana@example.com>" in two.
		if cell == "" || i+1 < len(row.Cells) && !strings.ContainsAny(cell, "@.") && strings.HasSuffix(row.Cells[i+1], ">") {
			continue
		}
		parsed, err := parseEmail(cell)
		if err != nil {
			return nil, fmt.Errorf(`%w. A file with other columns needs a header, with "email" above the addresses`, err)
		}
		edits = append(edits, licenseserver.Edit{Email: &parsed, Domain: new("")})
	}
	return edits, nil
}

var (
	namedAddress = regexp.MustCompile(`^(?:[^<>@]*|"[^"]*" *|\S+@[^\s,;]+ *)<([^<>]+)>$`)
	quoted       = regexp.MustCompile(`^['"‘“„«](.*)['"’”“»]$`)
)

// parseEmail also takes "Ana Lima <ana@example.com>" and a mailto: link.
func parseEmail(text string) (string, error) {
	if text = strings.TrimRight(text, ",; "); strings.HasSuffix(text, ">") {
		if match := namedAddress.FindStringSubmatch(text); match != nil {
			text = match[1]
		}
	}
	if inside := quoted.FindStringSubmatch(text); inside != nil {
		text = inside[1]
	}
	parsed, err := address.Parse(strings.TrimPrefix(address.Normalize(text), "mailto:"))
	if err == nil {
		_, err = address.ParseDomain(address.Domain(parsed))
	}
	return parsed, err
}

func (l *layout) readHolder(row sheet.Row) (edit licenseserver.Edit, err error) {
	person, _ := l.cell(row, email)
	company, _ := l.cell(row, domain)
	if whole, ok := strings.CutPrefix(strings.TrimPrefix(person, "*"), "@"); ok {
		person, company = "", whole
	}
	switch {
	case person != "":
		// Beside an address, a domain only says where the person works.
		company = ""
		person, err = parseEmail(person)
	case company != "":
		if holders, _ := countHolders(row); holders > 0 && l.columns[email] == nil {
			return edit, errors.New(`it has a domain, and an address in a column that is not read. To license the person, head that column "email"; to license the domain, remove it`)
		}
		company, err = address.ParseDomain(company)
	default:
		err = errors.New("it has no email or domain")
	}
	return licenseserver.Edit{Email: &person, Domain: &company}, err
}

var (
	nothing    = []string{"", "-", "–", "—", "n/a", "none", "null", "never", "unlimited", "perpetual", "lifetime"}
	suspension = map[string]bool{
		"active": false, "enabled": false, "suspended": true, "disabled": true, "inactive": true,
		"yes": false, "true": false, "1": false, "no": true, "false": true, "0": true,
	}
)

func meansNothing(text string) bool { return slices.Contains(nothing, strings.ToLower(text)) }

// readCell sets a field. An empty cell clears it, except that it never lifts a suspension.
func (l *layout) readCell(edit *licenseserver.Edit, f field, text string) error {
	switch lower := strings.ToLower(text); f {
	case seats:
		count, err := parseCount(text)
		if count != nil && (*edit.Domain != "" || *count != 1) {
			edit.Seats = count
		}
		return err
	case monthlyCalls:
		count, err := parseCount(text)
		edit.MonthlyCalls = &count
		return err
	case expiresAt:
		expires, err := l.dates.read(text)
		edit.ExpiresAt = &expires
		return err
	case status:
		if suspended, known := suspension[lower]; known {
			edit.Suspended = &suspended
		} else if text != "" && lower != "expired" {
			return errors.New("is neither active nor suspended")
		}
	case workspaces:
		edit.Workspaces = new(parseWorkspaces(lower))
	case plan:
		edit.Plan = &text
	case note:
		edit.Note = &text
	}
	return nil
}

func parseWorkspaces(text string) []string {
	switch text {
	case "", "*", "all", "-":
		return nil
	case noWorkspaces, "none":
		return []string{}
	}
	return strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(",;| \t\n", r) })
}

// wholeNumber is digits, perhaps in groups of three, perhaps with a fraction of zero. A count has no decimals, so 1.000 is a thousand.
var wholeNumber = regexp.MustCompile(`^(\d+|[1-9]\d{0,2}(?:[,.'’_ \x{a0}\x{202f}]\d{3})+)(?:[.,]00?)?$`)

func parseCount(text string) (*int64, error) {
	if meansNothing(text) {
		return nil, nil
	}
	if match := wholeNumber.FindStringSubmatch(text); match != nil {
		digits := strings.Map(func(r rune) rune {
			if r < '0' || r > '9' {
				return -1
			}
			return r
		}, match[1])
		if count, err := strconv.ParseInt(digits, 10, 64); err == nil {
			return &count, nil
		}
	}
	return nil, errors.New("is not a whole number")
}
