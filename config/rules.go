package config

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"regexp"
)

// maxGlobs bounds each list of one set of rules.
const maxGlobs = 1000

// Rules say which tools may be used, by their exposed names. The zero value allows all.
type Rules struct {
	// Allow, unless empty, lists globs of which a name must match one. Deny wins over it.
	Allow []string `yaml:"allow" json:"allow,omitempty"`
	Deny  []string `yaml:"deny" json:"deny,omitempty"`
	// ReadOnly allows only the tools that are marked readOnlyHint.
	ReadOnly bool `yaml:"read_only" json:"read_only,omitempty"`
}

// IsZero reports whether the rules allow everything.
func (r Rules) IsZero() bool { return len(r.Allow)+len(r.Deny) == 0 && !r.ReadOnly }

// globShape leaves out what no tool's name holds, such as a space, a comma or a brace: a deny with one would silently match nothing.
var globShape = regexp.MustCompile(`^([\w*?-]|\[\^?[\w-]+\])+$`)

var errGlob = errors.New("must be a tool's name or a glob such as github__*, made of A-Z a-z 0-9 _ - with *, ? and [a-z]")

func checkGlob(glob string) error {
	if _, err := path.Match(glob, ""); err != nil || len(glob) > 128 || !globShape.MatchString(glob) {
		return errGlob
	}
	return nil
}

// Check refuses a malformed glob, and names its field.
func (r Rules) Check() error {
	return cmp.Or(checkGlobs("allow", r.Allow), checkGlobs("deny", r.Deny))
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

func (r *report) checkRules(rules Rules, at setting) {
	for i, glob := range rules.Allow {
		r.require(checkGlob(glob) == nil, at.child("allow").item(i), errGlob.Error())
	}
	for i, glob := range rules.Deny {
		r.require(checkGlob(glob) == nil, at.child("deny").item(i), errGlob.Error())
	}
}
