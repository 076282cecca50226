package config

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// variable returns the name of the setting's environment form.
func (s setting) variable() string {
	return "TOLLGATE_" + strings.ToUpper(strings.ReplaceAll(strings.Join(s, "_"), "-", "_"))
}

// override sets target from its TOLLGATE_ variable, and reports whether there is one.
func (d *decoder) override(target reflect.Value, at setting) bool {
	if d.only != nil && !slices.Contains(d.only, at[0]) {
		return false
	}
	text, ok := d.lookupEnv(at.variable())
	// Compose files and charts pass what was left blank as "", which must not
	// erase the file's value. Only a *string tells "" from no value.
	if !ok || text == "" && target.Type() != reflect.TypeFor[*string]() {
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

func (d *decoder) setCommaSeparated(target reflect.Value, text string, at setting) {
	target.SetZero()
	for part := range strings.SplitSeq(text, ",") {
		if part = strings.TrimSpace(part); part != "" {
			item := reflect.New(target.Type().Elem()).Elem()
			d.set(item, part, at)
			target.Set(reflect.Append(target, item))
		}
	}
}
