package licensefile

import (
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
	namedAddress = regexp.MustCompile(`^(?:[^<>@]*|"[^"]*" *|\S+@[^\s,;]+ *)<([^<>]+)>$`)
	quoted       = regexp.MustCompile(`^['"‘“„«](.*)['"’”“»]$`)
	summary      = regexp.MustCompile(`(?i)^((grand |sub-?)?totals?|sum|count|average|summe|gesamt\w*|totaal|totale?s?|somme|` +
		`合計|总计|итого|generated|exported|report|page|end of)([\s:(].*)?$|^\d+( (rows|records|customers|contacts|results))?$`)
	noAddress = setOf(`noemail nomail unknown deleted redacted anonymous guest`)
)

func isSummary(text string) bool { return !strings.Contains(text, "@") && summary.MatchString(text) }

// parseEmail also takes "Ana Lima <ana@example.com>" and a mailto: link.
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
	parsed, err := emailaddr.Parse(strings.TrimPrefix(emailaddr.Normalize(text), "mailto:"))
	if err == nil {
		_, err = emailaddr.ParseDomain(emailaddr.Domain(parsed))
	}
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
			return nil, fmt.Errorf(`%w. A file with other columns needs a header, with "email" above the addresses`, err)
		}
		addresses = append(addresses, parsed)
	}
	return addresses, nil
}

func (r *reader) newLicense(line int, person, company string) licenseserver.Row {
	holder := person + company
	if strings.ContainsFunc(holder, func(c rune) bool { return c > unicode.MaxASCII }) {
		r.remarks.Add(line, "the address has letters outside ASCII. One that only looks like a Latin letter matches no sign-in")
	}
	return licenseserver.Row{Line: line, Holder: holder, Edit: licenseserver.Edit{Email: &person, Domain: &company}}
}

func (r *reader) readHolder(row sheet.Row) (license licenseserver.Row, _ error) {
	person := r.cell(row, email)
	company := r.cell(row, domain)
	if whole, ok := strings.CutPrefix(strings.TrimPrefix(person, "*"), "@"); ok {
		return r.readDomain(row, whole)
	}
	switch {
	case isSummary(person) || (person == "" && isSummary(company)):
		return license, skipSummary
	case strings.Contains(person, "@") || (!isBlank(person) && !noAddress[keyOf(person)]):
		// Beside an address, a domain only says where the person works.
		return r.readPerson(row, person)
	case isBlank(company):
		return license, r.whyNoHolder(row)
	case r.has(email) && isBlank(r.cell(row, seats)) && (r.fromShop() || !r.has(seats)):
		// A contact's employer has bought nothing.
		return license, skip(`it has no email, and no seats for its domain. To mean the domain, put "@` + company + `" as the email`)
	}
	return r.readDomain(row, company)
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

func (r *reader) readDomain(row sheet.Row, text string) (licenseserver.Row, error) {
	if !r.has(email) && hasAddress(row) {
		return licenseserver.Row{}, errors.New(`it has a domain, and an address in a column that is not read. To license the person, head that column "email"; to license the domain, remove it`)
	}
	company, err := emailaddr.ParseDomain(text)
	return r.newLicense(row.Line, "", company), err
}

func hasAddress(row sheet.Row) bool {
	holders, _ := countHolders(row)
	return holders > 0
}

func (r *reader) whyNoHolder(row sheet.Row) error {
	first := slices.IndexFunc(row.Cells, func(cell string) bool { return cell != "" })
	switch {
	case first < 0:
		return skipNoHolder
	case isSummary(row.Cells[first]) && strings.ContainsFunc(row.Cells[first], unicode.IsLetter):
		return skipSummary
	case row.Cells[first] == textOf(row) && !r.unsearched[first] && r.saysLeft(row.Cells[first]):
		return fmt.Errorf("%.80q looks like a heading for the rows below it. Give those a status column, or remove them with it", row.Cells[first])
	case hasAddress(row):
		return skipNoHolder + ", only an address in a column that is not read"
	}
	return skipNoHolder
}
