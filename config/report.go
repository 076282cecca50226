package config

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// A setting is the path of keys that leads to a value, such as {"oauth", "issuer"}.
type setting []string

// child names the setting under a key of s. It never shares memory with another child.
func (s setting) child(key string) setting {
	return append(slices.Clip(s), key)
}

// item names the i-th item of the list at s, counted from 0.
func (s setting) item(i int) setting {
	return s.child(fmt.Sprintf("[%d]", i))
}

// id tells settings apart even where their keys hold dots.
func (s setting) id() string {
	return strings.Join(s, "\x00")
}

// strayValue matches what follows the key in a slip such as {Authorization:Bearer xyz},
// which YAML reads as one long key.
var strayValue = regexp.MustCompile(`(?s)([:=\s]).+`)

// String returns the path as messages show it.
func (s setting) String() string {
	if len(s) == 0 {
		return "the file"
	}
	keys := make([]string, len(s))
	for i, key := range s {
		keys[i] = strayValue.ReplaceAllString(key, "$1…")
	}
	return strings.ReplaceAll(strings.Join(keys, "."), ".[", "[")
}

// A report collects the faults of one load. It remembers where each setting was
// given, so that a check made after decoding can name the line or the variable.
type report struct {
	file    string
	origins map[string]string // by setting.id
	faults  []error
}

func (r *report) noteLine(at setting, line int) {
	r.origins[at.id()] = fmt.Sprintf("%s:%d", r.file, line)
}

func (r *report) noteVariable(at setting, name string) {
	r.origins[at.id()] = name
}

// wasGiven reports whether the file or a variable gave the setting a value.
func (r *report) wasGiven(at setting) bool {
	_, given := r.origins[at.id()]
	return given
}

// origin returns where at was given or, failing that, the nearest setting around it.
func (r *report) origin(at setting) string {
	for ; len(at) > 0; at = at[:len(at)-1] {
		if origin, ok := r.origins[at.id()]; ok {
			return origin
		}
	}
	return r.file
}

// add records a fault at the origin of a setting.
func (r *report) add(at setting, message string) {
	r.faults = append(r.faults, fmt.Errorf("%s: %s", r.origin(at), message))
}

// refuse records a fault as the setting's name followed by problem.
func (r *report) refuse(at setting, problem string) {
	r.add(at, at.String()+" "+problem)
}

// require refuses the setting unless ok is true.
func (r *report) require(ok bool, at setting, problem string) {
	if !ok {
		r.refuse(at, problem)
	}
}

// err returns all faults as one error, with a line for each, or nil.
func (r *report) err() error {
	return errors.Join(r.faults...)
}
