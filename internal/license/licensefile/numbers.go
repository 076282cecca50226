package licensefile

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
)

var errNoCount = errors.New("is not a whole number")

var (
	// wholeNumber is digits, perhaps in groups of three, perhaps with a fraction of zero.
	// A count has no decimals, so 1.000 is a thousand.
	wholeNumber = regexp.MustCompile(`^(\d+|[1-9]\d{0,2}(?:[,.'’_ \x{a0}\x{202f}]\d{3})+)(?:[.,]00?)?$`)
	// money is a number with a currency on either side. Three digits after a separator are thousands.
	money = regexp.MustCompile(`^[-−(]? ?(?:[A-Z]{0,3}\p{Sc}?)[ \x{a0}]?-?` +
		`([1-9]\d{0,2}(?:[,.'’ \x{a0}\x{202f}]\d{3})+|\d+)(?:[.,](\d+))?` +
		`[ \x{a0}]?(?:\p{Sc}|[A-Za-z]{2,3})?\)?$`)
	// scientific is how a workbook may store a very small or large number.
	scientific = regexp.MustCompile(`^-?\d(\.\d+)?[eE][-+]?\d{1,2}$`)
)

// digitsOf drops all of a text but its digits.
func digitsOf(text string) string {
	return strings.Map(func(r rune) rune {
		if r < '0' || r > '9' {
			return -1
		}
		return r
	}, text)
}

// parseCount returns nil for a cell that is blank, or that says "unlimited".
func parseCount(text string) (*int64, error) {
	if meansNothing(text) {
		return nil, nil
	}
	match := wholeNumber.FindStringSubmatch(text)
	if match == nil {
		return nil, errNoCount
	}
	count, err := strconv.ParseInt(digitsOf(match[1]), 10, 64)
	if err != nil {
		return nil, errNoCount
	}
	return &count, nil
}

// parseMoney reads "$1,200.50" and "1.200,50 €". Accountants put a negative sum in brackets.
func parseMoney(text string) (sum float64, ok bool) {
	if scientific.MatchString(text) {
		sum, err := strconv.ParseFloat(text, 64)
		return sum, err == nil
	}
	match := money.FindStringSubmatch(text)
	if match == nil {
		return 0, false
	}
	whole := digitsOf(match[1])
	fraction := match[2]
	sum, err := strconv.ParseFloat(whole+"."+fraction, 64)
	if strings.ContainsAny(text, "-−(") {
		sum = -sum
	}
	return sum, err == nil
}
