package names

import (
	"crypto/rand"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

var notInSlug = regexp.MustCompile(`[^a-z0-9]+`)

// Slug makes "Café Team!" into "cafe-team", and gives "" for a name with no Latin letter or digit.
func Slug(name string, maxLength int) string {
	unaccented := strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKD.String(name))
	stem := strings.Trim(notInSlug.ReplaceAllString(unaccented, "-"), "-")
	return strings.TrimRight(stem[:min(len(stem), maxLength)], "-")
}

// FreeSlug returns stem, with a suffix of five characters if it is taken.
func FreeSlug(stem string, taken func(string) (bool, error)) (string, error) {
	for slug := stem; ; slug = stem + "-" + strings.ToLower(rand.Text()[:4]) {
		if isTaken, err := taken(slug); err != nil || !isTaken {
			return slug, err
		}
	}
}
