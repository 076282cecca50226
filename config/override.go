package config

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// variable returns the environment variable that overrides the setting, such as TOLLGATE_OAUTH_ISSUER.
func (s setting) variable() string {
	name := strings.ReplaceAll(strings.Join(s, "_"), "-", "_")
	return "TOLLGATE_" + strings.ToUpper(name)
}

// override sets target from its TOLLGATE_ variable, and reports whether there is one.
func (d *decoder) override(target reflect.Value, at setting) bool {
	if d.only != nil && !slices.Contains(d.only, at[0]) {
		return false
	}
	text, ok := d.lookupEnv(at.variable())
	if !ok {
		return false
	}
	// Compose files and charts pass what was left blank as "", which must not
	// erase the file's value. Only a *string tells "" from no value.
	if text == "" && target.Type() != reflect.TypeFor[*string]() {
		return false
	}

	d.claimVariable(at)
	if target.Kind() == reflect.Slice {
		d.setCommaSeparated(target, text, at)
	} else {
		d.set(target, text, at)
	}
	return true
}

// claimVariable refuses a variable that fits two settings, as with the servers a-b and a_b.
func (d *decoder) claimVariable(at setting) {
	name := at.variable()
	d.report.noteVariable(at, name)
	if other, taken := d.overridden[name]; taken {
		d.report.add(at, fmt.Sprintf("this names both %s and %s; rename one, or use ${NAME} in the file", other, at))
	}
	d.overridden[name] = at
}

// setCommaSeparated replaces a list with the items of a variable such as "a, b".
func (d *decoder) setCommaSeparated(target reflect.Value, text string, at setting) {
	target.SetZero()
	for part := range strings.SplitSeq(text, ",") {
		part = strings.TrimSpace(part)
		if part == "" {
			continue
		}
		item := reflect.New(target.Type().Elem()).Elem()
		d.set(item, part, at)
		target.Set(reflect.Append(target, item))
	}
}
