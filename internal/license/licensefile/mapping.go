package licensefile

import (
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

// NoPlan is the name under which a mapping gives a plan to the rows that have none.
const NoPlan = "(none)"

// Mapping is the admin's word on a file's columns, plan names and status words. Its zero value maps nothing.
type Mapping struct {
	columns  map[string]field
	plans    map[string]string
	statuses map[string]meaning
}

// Fields lists what a column can be mapped to.
func Fields() []string {
	names := make([]string, len(allFields))
	for i, f := range allFields {
		names[i] = string(f)
	}
	return names
}

// Meanings lists what a status word can be mapped to.
func Meanings() []string { return []string{meansActive, meansEnded, meansSuspended} }

var meaningsByName = map[string]meaning{meansActive: running, meansEnded: left, meansSuspended: suspended}

// ParseMapping reads pairs such as "Kunde=email", "Gold=pro" and "dormant=ended".
func ParseMapping(columns, plans, statuses []string) (m Mapping, err error) {
	m.columns, err = parsePairs("column", columns, nameKey, Fields(), func(to string) field { return field(to) })
	if err != nil {
		return m, err
	}
	m.plans, err = parsePairs("plan", plans, nameKey, nil, func(to string) string { return to })
	if err != nil {
		return m, err
	}
	m.statuses, err = parsePairs("status", statuses, keyOf, Meanings(), func(to string) meaning {
		return meaningsByName[to]
	})
	return m, err
}

// parsePairs splits at the last equals sign, since the file's side may hold one. With no choices, any value goes.
func parsePairs[T comparable](
	option string, pairs []string, key func(string) string, choices []string, value func(string) T,
) (map[string]T, error) {
	parsed := map[string]T{}
	for _, pair := range pairs {
		at := strings.LastIndexByte(pair, '=')
		from := strings.TrimSpace(pair[:max(at, 0)])
		to := strings.TrimSpace(pair[at+1:])
		if from == "" || to == "" {
			return nil, fault.New(fault.Invalid, "%s %.80q must be what the file says, = and what that means", option, pair)
		}
		if choices != nil && !slices.Contains(choices, to) {
			return nil, fault.New(fault.Invalid, "%s %.80q must end in one of %s", option, pair, strings.Join(choices, ", "))
		}
		if earlier, seen := parsed[key(from)]; seen && earlier != value(to) {
			return nil, fault.New(fault.Invalid, "%s maps %.80q twice. Keep one", option, from)
		}
		parsed[key(from)] = value(to)
	}
	return parsed, nil
}

// nameKey lets a header or a plan be typed in any case, and with plain spaces.
func nameKey(name string) string { return strings.ToLower(strings.Join(strings.Fields(name), " ")) }

func (m Mapping) fieldOf(header string) (field, fit) {
	if f, given := m.columns[nameKey(header)]; given {
		return f, mapped
	}
	return fieldOf(header)
}

func (m Mapping) mapsColumn(header string) bool { return m.columns[nameKey(header)] != "" }

func (m Mapping) meaningOf(word string) meaning {
	key := keyOf(word)
	if given, ok := m.statuses[key]; ok {
		return given
	}
	return meanings[key]
}

// planOf returns the plan that a name in the file stands for.
func (m Mapping) planOf(name string) (_ string, given bool) {
	key := nameKey(name)
	if key == "" {
		key = NoPlan
	}
	if to, ok := m.plans[key]; ok {
		return to, true
	}
	return name, false
}
