package workspace

import (
	"crypto/rand"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/tollgate-mcp/tollgate/config"
)

// maxSlugStem leaves room for a suffix.
const maxSlugStem = 48

var notInSlug = regexp.MustCompile(`[^a-z0-9]+`)

// slugStem makes "Café Team!" into "cafe-team", and gives "" for a name with no Latin letter or digit.
func slugStem(name string, maxLength int) string {
	unaccented := strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKD.String(name))
	stem := strings.Trim(notInSlug.ReplaceAllString(unaccented, "-"), "-")
	return strings.TrimRight(stem[:min(len(stem), maxLength)], "-")
}

// freeSlug returns stem, with a short random suffix if it is taken or looks like an id.
func freeSlug(stem string, taken func(string) (bool, error)) (string, error) {
	for slug := stem; ; slug = stem + "-" + strings.ToLower(rand.Text()[:4]) {
		if !config.ValidSlug(slug) {
			continue
		}
		if isTaken, err := taken(slug); err != nil || !isTaken {
			return slug, err
		}
	}
}
