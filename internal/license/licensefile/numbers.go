package licensefile

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
)

var (
	// wholeNumber is digits, perhaps in groups of three, perhaps with a fraction of zero.
	// A count has no decimals, so 1.000 is a thousand.
	wholeNumber = regexp.MustCompile(`^(\d+|[1-9]\d{0,2}(?:[,.'’_ \x{a0}\x{202f}]\d{3})+)(?:[.,]00?)?$`)
	// money is a number with a currency on either side. Three digits after a separator are thousands.
	money = regexp.MustCompile(`^[-−(]? ?(?:[A-Z]{0,3}\p{Sc}?)[ \x{a0}]?-?` +
		`([1-9]\d{0,2}(?:[,.'’ \x{a0}\x{202f}]\d{3})+|\d+)(?:[.,](\d+))?` +
		`[ \x{a0}]?(?:\p{Sc}|[A-Za-z]{2,3})?\)?$`)
	scientific = regexp.MustCompile(`^-?\d(\.\d+)?[eE][-+]?\d{1,2}$`)
)

func digitsOf(text string) string {
	return strings.Map(func(r rune) rune {
		if r < '0' || r > '9' {
			return -1
		}
		return r
	}, text)
}

func parseCount(text string) (*int64, error) {
	if meansNothing(text) {
		return nil, nil
	}
	if match := wholeNumber.FindStringSubmatch(text); match != nil {
		if count, err := strconv.ParseInt(digitsOf(match[1]), 10, 64); err == nil {
			return &count, nil
		}
	}
	return nil, errors.New("is not a whole number")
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
	sum, err := strconv.ParseFloat(digitsOf(match[1])+"."+match[2], 64)
	if strings.ContainsAny(text, "-−(") {
		sum = -sum
	}
	return sum, err == nil
}
