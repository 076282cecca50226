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
	// NFKD splits a letter from its accent, which is then dropped.
	unaccented := strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKD.String(name))

	slug := notInSlug.ReplaceAllString(unaccented, "-")
	slug = strings.Trim(slug, "-")
	slug = slug[:min(len(slug), maxLength)]
	return strings.TrimRight(slug, "-")
}

// FreeSlug returns stem if that is not taken. Otherwise it adds a hyphen and four random characters, until one is free.
func FreeSlug(stem string, taken func(string) (bool, error)) (string, error) {
	slug := stem
	for {
		isTaken, err := taken(slug)
		if err != nil || !isTaken {
			return slug, err
		}
		slug = stem + "-" + strings.ToLower(rand.Text()[:4])
	}
}
