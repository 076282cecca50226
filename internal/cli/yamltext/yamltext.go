// Package yamltext writes text so that the settings read it back unchanged. An encoder would leave bare some text that
// reads back as another, and knows nothing of ${NAME}.
package yamltext

import (
	"regexp"
	"strconv"
	"strings"
)

var (
	bareKey = regexp.MustCompile(`^[A-Za-z][\w-]*$`)
	keyword = regexp.MustCompile(`(?i)^(null|true|false|yes|no|on|off|y|n)$`)
)

// Key quotes a name unless YAML would read it back as the same text.
func Key(name string) string {
	if bareKey.MatchString(name) && !keyword.MatchString(name) {
		return name
	}
	return Quote(name)
}

// Quote returns a value on one line, in which each ${NAME} still stands for a variable.
// It uses single quotes where they spare escapes, as in a Windows path. Each of Go's escapes is also one of YAML's.
func Quote(text string) string {
	needsEscape := func(r rune) bool { return r == '\'' || !strconv.IsPrint(r) }
	if strings.ContainsAny(text, `\"`) && !strings.ContainsFunc(text, needsEscape) {
		return "'" + text + "'"
	}
	return strconv.Quote(text)
}

// Escape keeps the settings from reading a ${ in plain text as a variable.
func Escape(text string) string { return strings.ReplaceAll(text, "${", "$${") }

// Literal is Quote for text that names no variable.
func Literal(text string) string { return Quote(Escape(text)) }
