package config

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// A field is a struct field that the settings can set.
type field struct {
	key   string
	value reflect.Value
}

// fieldsOf lists the fields of a struct by their yaml tags, those of ",inline" structs included.
func fieldsOf(parent reflect.Value) []field {
	var fields []field
	for declared, value := range parent.Fields() {
		key, options, _ := strings.Cut(declared.Tag.Get("yaml"), ",")
		switch {
		case slices.Contains(strings.Split(options, ","), "inline"):
			fields = append(fields, fieldsOf(value)...)
		case key != "" && key != "-":
			fields = append(fields, field{key: key, value: value})
		}
	}
	return fields
}

func keysOf(fields []field) []string {
	keys := make([]string, len(fields))
	for i, f := range fields {
		keys[i] = f.key
	}
	return keys
}

// suggest names the known key nearest to a wrong one, or all of them if none is near.
func suggest(wrong string, known []string) string {
	wrong = strings.ToLower(wrong)
	distance := func(key string) int { return levenshtein.ComputeDistance(wrong, key) }
	nearest := slices.MinFunc(known, func(a, b string) int { return distance(a) - distance(b) })
	mostTypos := max(2, len(nearest)/3)
	if distance(nearest) <= mostTypos {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	return "the keys here are " + strings.Join(known, ", ")
}
