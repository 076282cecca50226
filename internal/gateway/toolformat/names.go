package toolformat

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
)

// maxStem leaves room in a name of 64 characters for the number that tells it from others.
const maxStem = 56

var (
	anthropicName = regexp.MustCompile(`^[A-Za-z0-9_.-]{1,64}$`)
	// geminiName is the strictest rule, so every vendor takes a name that fits it.
	geminiName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]{0,63}$`)
	notInName  = regexp.MustCompile(`[^A-Za-z0-9_]+`)
)

// takesProperty reports whether the vendor allows a property to have this name.
func (v Vendor) takesProperty(name string) bool {
	switch v {
	case Anthropic:
		return anthropicName.MatchString(name)
	case Gemini:
		return geminiName.MatchString(name)
	default:
		return true
	}
}

// propertyNames lists the properties that a schema itself speaks of.
func (n *node) propertyNames() []string {
	var names []string
	for _, property := range n.get("properties").members() {
		names = append(names, property.key)
	}
	names = append(names, n.get("required").texts()...)
	for _, keyword := range []string{"dependencies", "dependentRequired", "dependentSchemas"} {
		for _, dependency := range n.get(keyword).members() {
			names = append(names, dependency.key)
			names = append(names, dependency.texts()...)
		}
	}
	return names
}

// standIns gives another name to each property whose own some vendor refuses. A call does not say which vendor's model
// made it, so a stand-in is the same for all of them, and is never a name that the tool has anywhere itself.
func (d *document) standIns() map[string]string {
	var refused []string
	names := namer{}
	for _, n := range d.nodes {
		for _, name := range n.propertyNames() {
			if geminiName.MatchString(name) {
				names.reserve(name)
			} else {
				refused = append(refused, name)
			}
		}
	}
	standIns := map[string]string{}
	for _, name := range refused {
		if standIns[name] == "" {
			standIns[name] = names.like(name)
		}
	}
	return standIns
}

// namer makes names that all vendors take. It maps each name in use to the last number that was put after it.
type namer map[string]int

func (n namer) reserve(name string) { n[name] = max(n[name], 1) }

// like returns an unused name that looks like the given one: _top for $top, and filter_id for filter[id].
func (n namer) like(name string) string {
	stem := notInName.ReplaceAllString(name, "_")
	stem = cmp.Or(strings.TrimRight(stem, "_"), "name")
	if strings.ContainsAny(stem[:1], "0123456789") {
		stem = "_" + stem
	}
	stem = stem[:min(len(stem), maxStem)]

	unused := stem
	for n[unused] > 0 {
		n[stem]++
		unused = stem + "_" + strconv.Itoa(n[stem])
	}
	n.reserve(unused)
	return unused
}
