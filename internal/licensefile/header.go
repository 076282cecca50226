package licensefile

import (
	"regexp"
	"strings"
	"unicode"
)

// field is a column that is read. Its value is the name that an export gives it.
type field string

const (
	email        field = "email"
	domain       field = "domain"
	seats        field = "seats"
	plan         field = "plan"
	status       field = "status"
	expiresAt    field = "expires_at"
	monthlyCalls field = "monthly_calls"
	workspaces   field = "workspaces"
	note         field = "note"
)

// spellings match a header's letters, in lower case.
var spellings = map[field]*regexp.Regexp{
	email:        regexp.MustCompile(`^(user|customer|contact|work|primary|login|account)?e?mail(add?resse?|addr|id)?(e?s)?$`),
	domain:       regexp.MustCompile(`^(email|company)?domain(name)?s?$`),
	seats:        regexp.MustCompile(`^(numberof|noof|max)?seats?(count)?$`),
	plan:         regexp.MustCompile(`^(license|licence|subscription)?(plan|tier)(name)?$`),
	status:       regexp.MustCompile(`^(license|licence)?status$`),
	expiresAt:    regexp.MustCompile(`^(license|licence)?(expires?|expiry|expiration|exp|valid(until|till|to|through|thru)|until|ends?)(at|on|date|time)?$`),
	monthlyCalls: regexp.MustCompile(`^(monthlycall(s|limit)|calls(per|a)?month)$`),
	workspaces:   regexp.MustCompile(`^workspaces?$`),
	note:         regexp.MustCompile(`^(note|comment|remark)s?$`),
}

// hints match the headers that count only where no column has a usual spelling. To pass one over would license the wrong people, or for ever.
var hints = map[field]*regexp.Regexp{
	email:     regexp.MustCompile(`e?mail(address|id|value)?$|^email.{0,12}address$`),
	expiresAt: regexp.MustCompile(`expir(e|es|y|ation)($|[^d]|da)|until|(paid|good|valid)(to|through|thru)|enddate|(subscription|contract|access|term|licen[cs]e|period)ends?`),
	status:    regexp.MustCompile(`^(is)?(active|enabled)$`),
}

var aside = regexp.MustCompile(`\(.*\)|\[.*\]`)

// How well a header names a field.
const (
	hinted = iota + 1
	spelled
	exact
)

// fieldOf returns the field that a header such as "E-mail (work)" names, and how well; or "".
func fieldOf(header string) (_ field, fit int) {
	if strings.Contains(header, "@") {
		return "", 0
	}
	header = aside.ReplaceAllString(header, "")
	letters := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, header)
	for f, spelling := range spellings {
		switch {
		case !spelling.MatchString(letters):
		case strings.ContainsFunc(header, unicode.IsDigit):
			return f, hinted
		case f == note && strings.HasPrefix(letters, string(note)):
			return f, exact
		default:
			return f, spelled
		}
	}
	for _, f := range []field{email, expiresAt, status} {
		if hints[f].MatchString(letters) {
			return f, hinted
		}
	}
	return "", 0
}

// columnsOf reads a row as a header. Each field gets the columns that name it best; score is 0 unless one says who is licensed.
func columnsOf(header []string) (columns map[field][]int, score int) {
	columns = map[field][]int{}
	best := map[field]int{}
	for i, cell := range header {
		if f, fit := fieldOf(cell); fit > best[f] {
			columns[f], score, best[f] = []int{i}, score+fit-best[f], fit
		} else if f != "" && fit == best[f] {
			columns[f] = append(columns[f], i)
		}
	}
	if columns[email] == nil && columns[domain] == nil {
		return nil, 0
	}
	return columns, 2 + score
}
