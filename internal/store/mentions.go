package store

import (
	"context"
	"regexp"
	"strings"
	"unicode"
)

// This file finds addresses in free text. ana@example.com is not mentioned by diana@example.com.

// Erased stands where a record named a person who has been erased.
const Erased = "(erased)"

// anyAddress matches what reads as an address, less the punctuation that may stand around one in a sentence.
var anyAddress = regexp.MustCompile(`[\pL\pN_][\pL\pN._%+'-]*@[\pL\pN-]+(\.[\pL\pN-]+)*`)

// Address finds one address in texts, in whichever case it is written there.
type Address struct {
	email   string
	pattern *regexp.Regexp
}

// NewAddress prepares the search, so that many texts share that work.
func NewAddress(email string) Address {
	return Address{email: email, pattern: regexp.MustCompile(`(?i)` + regexp.QuoteMeta(email))}
}

// HideOthers replaces each address in a text that is not this one.
func (a Address) HideOthers(text string) string {
	parts := a.split(text)
	for i, part := range parts {
		parts[i] = anyAddress.ReplaceAllLiteralString(part, "(someone else)")
	}
	return strings.Join(parts, a.email)
}

// These match where the text beside an address makes it part of a longer one.
var (
	longerAtStart = regexp.MustCompile(`[\pL\pN_][._%+'-]*$`)
	longerAtEnd   = regexp.MustCompile(`^[.-]?[\pL\pN]`)
)

// split returns the text around each mention.
func (a Address) split(text string) (parts []string) {
	// Only so much of what comes before can belong to the same address.
	const longestLocalPart = 64
	from := 0
	for _, at := range a.pattern.FindAllStringIndex(text, -1) {
		before := text[max(0, at[0]-longestLocalPart):at[0]]
		if longerAtStart.MatchString(before) || longerAtEnd.MatchString(text[at[1]:]) {
			continue
		}
		parts = append(parts, text[from:at[0]])
		from = at[1]
	}
	return append(parts, text[from:])
}

// mention is a row whose text may hold an address.
type mention struct{ id, text string }

func (m *mention) columns() columns { return columns{{"id", &m.id}, {"text", &m.text}} }

// mentions finds the rows in which an expression mentions an address. Their texts come back with Erased in its place.
func (r Reader) mentions(ctx context.Context, table, expression, email string) (found []mention, _ error) {
	// SQLite folds only ASCII, so the other letters are left for the second look.
	pattern := strings.Map(func(letter rune) rune {
		if letter > unicode.MaxASCII {
			return '_'
		}
		return letter
	}, contains(email))
	query := `SELECT id, ` + expression + ` FROM ` + table + ` WHERE LOWER(` + expression + `) LIKE $1 ESCAPE '!'`
	candidates, err := all[mention](ctx, r, query, pattern)
	address := NewAddress(email)
	for _, candidate := range candidates {
		if parts := address.split(candidate.text); len(parts) > 1 {
			found = append(found, mention{id: candidate.id, text: strings.Join(parts, Erased)})
		}
	}
	return found, err
}
