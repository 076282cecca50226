package validate

import (
	"regexp"
	"regexp/syntax"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// pattern is a regular expression that knows its size. A match takes up to that many steps for each byte.
type pattern struct {
	*regexp.Regexp
	size int
}

// compilePattern is the validator's engine for regular expressions, so each one in a compiled schema is a pattern.
func compilePattern(text string) (jsonschema.Regexp, error) {
	compiled, err := regexp.Compile(text)
	return pattern{Regexp: compiled, size: PatternSize(text)}, err
}

// lenientEngine returns a compilePattern that never fails, for one schema.
func lenientEngine() jsonschema.RegexpEngine {
	room := 200_000 // Each part takes about 100 bytes.
	known := map[string]jsonschema.Regexp{}
	return func(text string) (jsonschema.Regexp, error) {
		if known[text] != nil {
			return known[text], nil
		}
		known[text] = pattern{Regexp: regexp.MustCompile("")}
		if size := PatternSize(text); 0 < size && size <= room {
			room -= size
			if compiled, err := compilePattern(text); err == nil {
				known[text] = compiled
			}
		}
		return known[text], nil
	}
}

func matchCost(compiled jsonschema.Regexp, text string) cost {
	return cost(compiled.(pattern).size) * cost(1+len(text))
}

// PatternSize counts the parts of a regular expression with its repeats written out. An invalid one has none.
func PatternSize(text string) int {
	parsed, err := syntax.Parse(text, syntax.Perl)
	if err != nil {
		return 0
	}
	return countParts(parsed)
}

func countParts(expression *syntax.Regexp) int {
	parts := 1
	if expression.Op == syntax.OpLiteral {
		parts = len(expression.Rune)
	}
	repeats := max(1, expression.Min, expression.Max)
	for _, inner := range expression.Sub {
		parts += countParts(inner) * repeats
	}
	return parts
}
