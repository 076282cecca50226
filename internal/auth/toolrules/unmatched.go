package toolrules

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
)

// separator stands between a server's prefix and a tool's own name.
const separator = "__"

// Unmatched returns a warning for each glob that matches none of the names. A deny may also match one of fullNames.
// Most often such a glob lacks a server's prefix, or has one too many, so the warning suggests a name if it can.
func Unmatched(rules config.Rules, names, fullNames []string) (warnings []string) {
	denies := slices.DeleteFunc(slices.Clone(rules.Deny), func(glob string) bool { return hasEffect(glob, fullNames) })
	for _, glob := range slices.Concat(rules.Allow, denies) {
		if hasEffect(glob, names) {
			continue
		}
		warning := fmt.Sprintf("%q matches no tool", glob)
		if name, ok := suggest(glob, names); ok {
			warning += fmt.Sprintf("; did you mean one such as %s?", name)
		}
		warnings = append(warnings, warning)
	}
	return warnings
}

// hasEffect reports whether the glob matches one of the names, or is the bare prefix of one.
// A bare prefix, such as github__, stands for that server's prompts and resources.
func hasEffect(glob string, names []string) bool {
	isBarePrefix := strings.HasSuffix(glob, separator)
	for _, name := range names {
		if matches(glob, name) {
			return true
		}
		if isBarePrefix && strings.HasPrefix(name, glob) {
			return true
		}
	}
	return false
}

// suggest returns the first name that the glob would match with no prefix, or with another.
func suggest(glob string, names []string) (name string, ok bool) {
	// The separator in front makes a glob without one come out whole, and puts the index after the one that is found.
	afterPrefix := strings.LastIndex(separator+glob, separator)
	unprefixed := glob[afterPrefix:]
	if unprefixed == "*" {
		return "", false // Any name would do, so none is a help.
	}
	for _, name := range names {
		if matches(unprefixed, name) || matches("*"+separator+unprefixed, name) {
			return name, true
		}
	}
	return "", false
}
