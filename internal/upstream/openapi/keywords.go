package openapi

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// maxExample bounds an example or a default, since a model reads each at every turn.
const maxExample = 200

// plainChecks lists the keywords that are kept as they are, and says when each is well formed.
var plainChecks = map[string]func(wire.Raw) bool{
	"title":            wire.Raw.IsString,
	"description":      wire.Raw.IsString,
	"format":           wire.Raw.IsString,
	"pattern":          wire.Raw.IsString,
	"contentEncoding":  wire.Raw.IsString,
	"contentMediaType": wire.Raw.IsString,
	"deprecated":       wire.Raw.IsTrue,
	"uniqueItems":      wire.Raw.IsTrue,
	"const":            func(wire.Raw) bool { return true },
	"default":          isSmall,
	"examples":         func(value wire.Raw) bool { return value.IsArray() && isSmall(value) },
	"minimum":          isBound,
	"maximum":          isBound,
	"exclusiveMinimum": isBound,
	"exclusiveMaximum": isBound,
	"multipleOf":       func(value wire.Raw) bool { return isBound(value) && numberOf(value) > 0 },
	"minLength":        isCount,
	"maxLength":        isCount,
	"minItems":         isCount,
	"maxItems":         isCount,
	"minProperties":    isCount,
	"maxProperties":    isCount,
}

func isSmall(value wire.Raw) bool { return len(value) <= maxExample }

func numberOf(value wire.Raw) float64 {
	number, _ := strconv.ParseFloat(string(value), 64) // Out of range gives an infinity.
	return number
}

// isBound leaves out a number that the validator would have to write out in very many digits.
func isBound(value wire.Raw) bool {
	_, exponent, _ := strings.Cut(strings.ToLower(string(value)), "e")
	return value.IsNumber() && isSmall(value) && len(strings.TrimLeft(exponent, "+-0")) <= 2
}

func isCount(value wire.Raw) bool {
	count, ok := value.Int()
	return ok && count >= 0
}

// plainKeywords returns those of a schema's keywords that hold no schema, in the form of 2020-12.
func plainKeywords(members wire.Object) wire.Object {
	types := typesIn(members.Get("type"))
	plain := wire.Object{wire.Field("type", typeKeyword(types))}
	for _, member := range members {
		if isSound := plainChecks[member.Key]; isSound != nil && isSound(member.Value) && plain.Get(member.Key) == nil {
			plain = append(plain, wire.Field(member.Key, member.Value))
		}
	}
	plain = withExclusiveBound(plain, members, "minimum", "exclusiveMinimum")
	plain = withExclusiveBound(plain, members, "maximum", "exclusiveMaximum")
	if example := members.Get("example"); !example.IsNull() && isSmall(example) {
		plain = plain.WithDefault("examples", wire.Array([]wire.Raw{example}))
	}
	return append(plain,
		wire.Field("enum", enumOf(members.Get("enum"), types)),
		wire.Field("required", requiredOf(members.Get("required"))),
	)
}

var jsonTypes = []string{"object", "array", "string", "number", "integer", "boolean", "null"}

// typesIn gives nothing if one of the types is unknown, since that might be the one that a caller needs.
func typesIn(keyword wire.Raw) (types []string) {
	names := keyword.Array()
	if keyword.IsString() {
		names = []wire.Raw{keyword}
	}
	for _, name := range names {
		spelled := strings.ToLower(name.Text())
		if name.IsNull() {
			spelled = "null" // YAML reads the bare word so.
		}
		if !slices.Contains(jsonTypes, spelled) {
			return nil
		}
		if !slices.Contains(types, spelled) {
			types = append(types, spelled)
		}
	}
	return types
}

func typeKeyword(types []string) wire.Raw {
	switch len(types) {
	case 0:
		return nil
	case 1:
		return wire.String(types[0])
	}
	return wire.Strings(types)
}

// withExclusiveBound rewrites the flag of 2.0 and 3.0 as the number of later drafts.
func withExclusiveBound(plain, members wire.Object, inclusive, exclusive string) wire.Object {
	if !members.Get(exclusive).IsTrue() {
		return plain
	}
	return plain.Without(inclusive).With(exclusive, plain.Get(inclusive))
}

// enumOf mends values that were quoted, or left unquoted, against their type. Otherwise no argument could fit both.
func enumOf(enum wire.Raw, types []string) wire.Raw {
	values := enum.Array()
	if len(values) == 0 {
		return nil
	}
	takesText := slices.Contains(types, "string")
	takesOthers := slices.ContainsFunc(types, func(name string) bool { return name != "string" && name != "null" })
	for i, value := range values {
		switch {
		case takesText && !takesOthers && (value.IsNumber() || value.IsBool()):
			values[i] = wire.String(string(value))
		case takesOthers && !takesText && value.IsString():
			unquoted, err := wire.ParseRaw([]byte(value.Text()), 1)
			if err != nil {
				return nil
			}
			values[i] = unquoted
		}
	}
	return wire.Array(values)
}

func requiredOf(required wire.Raw) wire.Raw {
	var names []string
	seen := map[string]bool{}
	for _, name := range required.Array() {
		if text := textOf(name); !seen[text] {
			seen[text] = true
			names = append(names, text)
		}
	}
	if len(names) == 0 {
		return nil
	}
	return wire.Strings(names)
}
