package licensefile

import (
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

// NoPlan is the name under which a mapping gives a plan to the rows that have none.
const NoPlan = "(none)"

// Mapping is what an administrator says a file's columns, plan names and status words mean. It outweighs every guess.
// Its zero value maps nothing.
type Mapping struct {
	// columns and plans are by nameKey, and statuses by keyOf.
	columns  map[string]field
	plans    map[string]string
	statuses map[string]meaning
}

// Fields lists what a column can be mapped to.
func Fields() []string { return namesOf(allFields) }

// Meanings lists what a status word can be mapped to.
func Meanings() []string { return []string{meansActive, meansEnded, meansSuspended} }

var meaningsByName = map[string]meaning{meansActive: running, meansEnded: left, meansSuspended: suspended}

// ParseMapping reads pairs such as "Kunde=email", "Gold=pro" and "dormant=ended".
func ParseMapping(columns, plans, statuses []string) (m Mapping, err error) {
	m.columns, err = columnPairs.parse(columns)
	if err != nil {
		return m, err
	}
	m.plans, err = planPairs.parse(plans)
	if err != nil {
		return m, err
	}
	m.statuses, err = statusPairs.parse(statuses)
	return m, err
}

// pairKind says how to read one option's pairs, each of which is what the file says, "=", and what that means.
type pairKind[T comparable] struct {
	option string
	// key gives the file's side the form in which it is looked up.
	key func(string) string
	// choices are what the other side may be. If they are nil, it may be anything.
	choices []string
	value   func(string) T
}

var (
	columnPairs = pairKind[field]{
		option:  "column",
		key:     nameKey,
		choices: Fields(),
		value:   func(to string) field { return field(to) },
	}
	planPairs = pairKind[string]{
		option: "plan",
		key:    nameKey,
		value:  func(to string) string { return to },
	}
	statusPairs = pairKind[meaning]{
		option:  "status",
		key:     keyOf,
		choices: Meanings(),
		value:   func(to string) meaning { return meaningsByName[to] },
	}
)

func (k pairKind[T]) parse(pairs []string) (map[string]T, error) {
	parsed := map[string]T{}
	for _, pair := range pairs {
		from, to := cutPair(pair)
		if from == "" || to == "" {
			return nil, fault.New(fault.Invalid,
				"%s %.80q must be what the file says, = and what that means", k.option, pair)
		}
		if k.choices != nil && !slices.Contains(k.choices, to) {
			return nil, fault.New(fault.Invalid,
				"%s %.80q must end in one of %s", k.option, pair, strings.Join(k.choices, ", "))
		}

		key := k.key(from)
		value := k.value(to)
		if earlier, seen := parsed[key]; seen && earlier != value {
			return nil, fault.New(fault.Invalid, "%s maps %.80q twice. Keep one", k.option, from)
		}
		parsed[key] = value
	}
	return parsed, nil
}

// cutPair splits at the last equals sign, since the file's side may hold one. With none, both sides are empty.
func cutPair(pair string) (from, to string) {
	at := strings.LastIndexByte(pair, '=')
	if at < 0 {
		return "", ""
	}
	return strings.TrimSpace(pair[:at]), strings.TrimSpace(pair[at+1:])
}

// nameKey lets a header or a plan be typed in any case, and with plain spaces.
func nameKey(name string) string { return strings.ToLower(singleSpaced(name)) }

// fieldOf returns the field that a header is mapped to, or else the one that it names.
func (m Mapping) fieldOf(header string) (field, fit) {
	if f, given := m.columns[nameKey(header)]; given {
		return f, mapped
	}
	return fieldOf(header)
}

func (m Mapping) mapsColumn(header string) bool { return m.columns[nameKey(header)] != "" }

// meaningOf returns what a status word is mapped to, or else what it usually means.
func (m Mapping) meaningOf(word string) meaning {
	key := keyOf(word)
	if given, ok := m.statuses[key]; ok {
		return given
	}
	return meanings[key]
}

// planOf returns the plan that a name in the file stands for, and whether the mapping says so.
func (m Mapping) planOf(name string) (_ string, isMapped bool) {
	key := nameKey(name)
	if key == "" {
		key = NoPlan
	}
	if to, ok := m.plans[key]; ok {
		return to, true
	}
	return name, false
}
