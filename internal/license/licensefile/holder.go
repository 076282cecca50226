package licensefile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/license/sheet"
)

// skip is the reason why a row gives no license, and yet does not refuse its file.
type skip string

func (s skip) Error() string { return string(s) }

const (
	skipSummary  skip = "it is a total or a footer"
	skipNoHolder skip = "it has no email or domain"
	skipNoStatus skip = "its status is empty, so nothing says that this is a customer"
)

var (
	// namedAddress matches "Ana Lima <ana@example.com>". Its group is the address.
	namedAddress = regexp.MustCompile(`^(?:[^<>@]*|"[^"]*" *|\S+@[^\s,;]+ *)<([^<>]+)>$`)
	quoted       = regexp.MustCompile(`^['"‘“„«](.*)['"’”“»]$`)
	// summary matches the start of a row of totals, or of a report's footer.
	summary = regexp.MustCompile(`(?i)^((grand |sub-?)?totals?|sum|count|average|summe|gesamt\w*|totaal|` +
		`totale?s?|somme|合計|总计|итого|generated|exported|report|page|end of)([\s:(].*)?$|` +
		`^\d+( (rows|records|customers|contacts|results))?$`)
	// noAddress holds what shops write in the place of an address that they lack.
	noAddress = setOf(`noemail nomail unknown deleted redacted anonymous guest`)
)

func isSummary(text string) bool { return !strings.Contains(text, "@") && summary.MatchString(text) }

// parseEmail returns the address in a cell. It also takes "Ana Lima <ana@example.com>" and a mailto: URL.
func parseEmail(text string) (string, error) {
	text = strings.TrimRight(text, ",; ")
	if strings.HasSuffix(text, ">") {
		if match := namedAddress.FindStringSubmatch(text); match != nil {
			text = match[1]
		}
	}
	if inside := quoted.FindStringSubmatch(text); inside != nil {
		text = inside[1]
	}
	text = strings.TrimPrefix(emailaddr.Normalize(text), "mailto:")

	parsed, err := emailaddr.Parse(text)
	if err != nil {
		return "", err
	}
	_, err = emailaddr.ParseDomain(emailaddr.Domain(parsed))
	return parsed, err
}

// addressesIn reads a line of a bare list.
func addressesIn(row sheet.Row) (addresses []string, _ error) {
	if isSummary(textOf(row)) {
		return nil, skipSummary
	}
	for i, cell := range row.Cells {
		// A comma has cut "Lima, Ana <ana@example.com>" in two.
		isSurname := !strings.ContainsAny(cell, "@.") && strings.HasSuffix(row.Cell(i+1), ">")
		if cell == "" || isSurname {
			continue
		}
		parsed, err := parseEmail(cell)
		if err != nil {
			return nil, fmt.Errorf(`%w. A file with other columns needs a header, `+
				`with "email" above the addresses`, err)
		}
		addresses = append(addresses, parsed)
	}
	return addresses, nil
}

// newLicense starts the license of a person or of a company's domain. The other of the two is empty.
func (r *reader) newLicense(line int, person, company string) licenseserver.Row {
	holder := person + company
	if !isASCII(holder) {
		r.remarks.Add(line, "the address has letters outside ASCII. "+
			"One that only looks like a Latin letter matches no sign-in")
	}
	return licenseserver.Row{
		Line:   line,
		Holder: holder,
		Edit:   licenseserver.Edit{Email: &person, Domain: &company},
	}
}

// readHolder starts a row's license, with only who it is for.
func (r *reader) readHolder(row sheet.Row) (licenseserver.Row, error) {
	person := r.cell(row, email)
	company := r.cell(row, domain)

	// In the place of an address, "@example.com" and "*@example.com" mean the whole domain.
	if whole, ok := strings.CutPrefix(strings.TrimPrefix(person, "*"), "@"); ok {
		return r.readDomain(row, whole)
	}
	switch {
	case isSummary(cmp.Or(person, company)):
		return licenseserver.Row{}, skipSummary
	case isMeantAsAddress(person):
		// Beside an address, a domain only says where the person works.
		return r.readPerson(row, person)
	case isBlank(company):
		return licenseserver.Row{}, r.whyNoHolder(row)
	case r.isOnlyAnEmployer(row):
		return licenseserver.Row{}, skip(`it has no email, and no seats for its domain. ` +
			`To mean the domain, put "@` + company + `" as the email`)
	}
	return r.readDomain(row, company)
}

// isMeantAsAddress is true of a mistyped address too, so that its row is refused and not skipped.
func isMeantAsAddress(text string) bool {
	if strings.Contains(text, "@") {
		return true
	}
	return !isBlank(text) && !noAddress[keyOf(text)]
}

// isOnlyAnEmployer reports whether a row with a domain and no address is a contact, whose employer has bought nothing.
func (r *reader) isOnlyAnEmployer(row sheet.Row) bool {
	if !r.has(email) || !isBlank(r.cell(row, seats)) {
		return false
	}
	// An administrator's own list with a column for seats does license domains.
	return r.fromShop() || !r.has(seats)
}

func (r *reader) readPerson(row sheet.Row, text string) (licenseserver.Row, error) {
	// Google Contacts puts all addresses of one kind in one cell.
	first, _, hasMore := strings.Cut(text, " ::: ")
	if hasMore {
		r.remarks.Add(row.Line, "the cell has several addresses, and only the first is read")
	}
	person, err := parseEmail(first)
	return r.newLicense(row.Line, person, ""), err
}

// readDomain refuses a row that may have been meant for one person, since a domain's license lets many in.
func (r *reader) readDomain(row sheet.Row, text string) (licenseserver.Row, error) {
	if !r.has(email) && hasAddress(row) {
		return licenseserver.Row{}, errors.New(`it has a domain, and an address in a column that is not read. ` +
			`To license the person, head that column "email"; to license the domain, remove it`)
	}
	company, err := emailaddr.ParseDomain(text)
	return r.newLicense(row.Line, "", company), err
}

func hasAddress(row sheet.Row) bool {
	holders, _ := countHolders(row)
	return holders > 0
}

// whyNoHolder returns the reason to skip a row that names no holder, or an error if it must not be skipped.
func (r *reader) whyNoHolder(row sheet.Row) error {
	column := slices.IndexFunc(row.Cells, func(cell string) bool { return cell != "" })
	if column < 0 {
		return skipNoHolder
	}
	first := row.Cells[column]
	standsAlone := first == textOf(row)
	switch {
	case isSummary(first) && strings.ContainsFunc(first, unicode.IsLetter):
		return skipSummary
	case standsAlone && !r.unsearched[column] && r.saysLeft(first):
		// If a heading such as "Cancelled" were skipped, the people below it would be licensed.
		return fmt.Errorf("%.80q looks like a heading for the rows below it. "+
			"Give those a status column, or remove them with it", first)
	case hasAddress(row):
		return skipNoHolder + ", only an address in a column that is not read"
	}
	return skipNoHolder
}
