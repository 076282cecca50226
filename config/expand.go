package config

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
)

var (
	errUnset     = errors.New("is not set")
	errReference = errors.New("has a ${ that is not ${NAME}; write $${ for the characters themselves")
)

// reference matches the escape $${, a whole ${NAME}, or else a bare ${.
var reference = regexp.MustCompile(`\$\$\{|\$\{([A-Za-z_][A-Za-z0-9_]*\})?`)

// expand replaces each ${NAME} in text. A variable's own text is not expanded again.
func expand(text string, lookupEnv func(string) (string, bool)) (string, error) {
	var firstErr error
	expanded := reference.ReplaceAllStringFunc(text, func(match string) string {
		value, err := resolve(match, lookupEnv)
		firstErr = cmp.Or(firstErr, err)
		return value
	})
	return expanded, firstErr
}

// resolve returns the text that one match of reference stands for.
func resolve(match string, lookupEnv func(string) (string, bool)) (string, error) {
	switch match {
	case "$${":
		return "${", nil
	case "${":
		return "", errReference
	}
	name := match[len("${") : len(match)-len("}")]
	value, ok := lookupEnv(name)
	if !ok {
		return "", fmt.Errorf("uses the environment variable %s, which %w", name, errUnset)
	}
	return value, nil
}
