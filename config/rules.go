package config

import (
	"errors"
	"fmt"
	"path"
	"regexp"
)

const (
	// maxGlobs bounds each list of one set of rules.
	maxGlobs = 1000
	// maxGlobLength is that of the longest name that a tool can have.
	maxGlobLength = maxToolNameLength
)

// Rules say which tools may be used, by the names that clients see. The zero value allows all.
type Rules struct {
	// Allow lists globs. Unless it is empty, a tool's name must match one of them.
	Allow []string `yaml:"allow" json:"allow,omitempty"`
	// Deny lists globs that a tool's name must not match. It wins over Allow.
	Deny []string `yaml:"deny" json:"deny,omitempty"`
	// ReadOnly allows only the tools that are marked readOnlyHint.
	ReadOnly bool `yaml:"read_only" json:"read_only,omitempty"`
}

// IsZero reports whether the rules allow everything.
func (r Rules) IsZero() bool { return len(r.Allow)+len(r.Deny) == 0 && !r.ReadOnly }

// globShape leaves out the characters that no tool's name holds, such as a space, a comma or a brace.
// A deny rule with one of those would match nothing, and nobody would notice.
var globShape = regexp.MustCompile(`^([\w*?-]|\[\^?[\w-]+\])+$`)

var errGlob = errors.New("must be a tool's name or a glob such as github__*, " +
	"made of A-Z a-z 0-9 _ - with *, ? and [a-z]")

func checkGlob(glob string) error {
	_, syntaxErr := path.Match(glob, "")
	if syntaxErr != nil || len(glob) > maxGlobLength || !globShape.MatchString(glob) {
		return errGlob
	}
	return nil
}

// Check refuses a malformed glob, and names its field.
func (r Rules) Check() error {
	if err := checkGlobs("allow", r.Allow); err != nil {
		return err
	}
	return checkGlobs("deny", r.Deny)
}

func checkGlobs(field string, globs []string) error {
	if len(globs) > maxGlobs {
		return fmt.Errorf("%s has more than %d globs", field, maxGlobs)
	}
	for i, glob := range globs {
		if err := checkGlob(glob); err != nil {
			return fmt.Errorf("%s[%d] %w", field, i, err)
		}
	}
	return nil
}

// checkRules is Check for the settings, where every bad glob is reported with its line.
func (r *report) checkRules(rules Rules, at setting) {
	for i, glob := range rules.Allow {
		r.require(checkGlob(glob) == nil, at.child("allow").item(i), errGlob.Error())
	}
	for i, glob := range rules.Deny {
		r.require(checkGlob(glob) == nil, at.child("deny").item(i), errGlob.Error())
	}
}
