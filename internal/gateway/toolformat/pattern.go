package toolformat

import (
	"regexp"
	"regexp/syntax"
	"strings"
)

const maxPattern = 2048

// Vendors compile patterns, with engines other than the server's. OpenAI's refuse lookaround and \p{L}, for example.
var (
	// commonSyntax matches a pattern of only such pieces as ECMAScript, Python, RE2 and Rust all have.
	commonSyntax = regexp.MustCompile(`^(?:` + strings.Join([]string{
		`[^\\\[(]`,
		`\((?:\?:)?`,
		`\\[bB]`,
		classEscape,
		characterEscape,
		`\[\^?(?:` + classEscape + `|` + characterEscape + `|[^\\\[\]])+\]`,
	}, "|") + `)*$`)
	anyEscape = regexp.MustCompile(`\\.`)
	// groupWithOptions matches lookaround, flags and names, once the escapes are gone.
	groupWithOptions = regexp.MustCompile(`\(\?[^:]`)
	// rangeFromClass matches the likes of [\w-.], which Python takes for a range.
	rangeFromClass = regexp.MustCompile(`\[[^\]]*(?:` + classEscape + `-[^\]]|[^\[^]-` + classEscape + `)`)
)

const (
	classEscape     = `\\[dDsSwW]`
	characterEscape = `\\(?:[fnrtv]|x[0-9A-Fa-f]{2}|[[:punct:] ])`
)

// isPortable reports whether every vendor can be expected to compile a pattern.
func isPortable(pattern string) bool {
	if len(pattern) > maxPattern || !commonSyntax.MatchString(pattern) || rangeFromClass.MatchString(pattern) {
		return false
	}
	if groupWithOptions.MatchString(anyEscape.ReplaceAllString(pattern, "_")) {
		return false
	}
	_, err := syntax.Parse(pattern, syntax.Perl)
	return err == nil
}
