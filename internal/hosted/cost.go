package hosted

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"regexp/syntax"
	"slices"
	"strconv"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// The validator cannot be stopped once it runs, so its work is reckoned beforehand, in units of about 10 ns.
const (
	maxCost = 30_000_000
	// partCost is that of holding one value to one part of a schema.
	partCost = 50
	// maxDigits bounds a number's length and its exponent, since the validator writes each out as an exact fraction.
	maxDigits = 400
)

var errExtremeNumber = fmt.Errorf("a number of more than %d characters, or with an exponent beyond ±%[1]d", maxDigits)

func digitsAndExponent(number json.Number) (digits, exponent int) {
	if i := strings.IndexAny(string(number), "eE"); i >= 0 {
		exponent, _ = strconv.Atoi(strings.TrimPrefix(string(number[i+1:]), "-")) // Out of range gives the largest int.
	}
	return len(number), exponent
}

func hasExtremeNumber(value any) bool {
	switch v := value.(type) {
	case json.Number:
		return max(digitsAndExponent(v)) > maxDigits
	case []any:
		return slices.ContainsFunc(v, hasExtremeNumber)
	case map[string]any:
		return hasExtremeNumber(slices.Collect(maps.Values(v)))
	}
	return false
}

// cost counts every branch that the validator might take. Counting stops once it is past maxCost.
type cost int64

func (c *cost) add(schema *jsonschema.Schema, value any, depth int) {
	if schema == nil || *c > maxCost {
		return
	}
	*c += partCost + cost(depth+len(schema.Required)) + ownWeight(value)
	if schema.Const != nil {
		*c += weight(*schema.Const) + weight(value)
	}
	if schema.Enum != nil {
		*c += weight(schema.Enum.Values) + cost(len(schema.Enum.Values))*weight(value)
	}
	for _, part := range slices.Concat([]*jsonschema.Schema{schema.Ref, schema.Not, schema.If, schema.Then, schema.Else}, schema.AllOf, schema.AnyOf, schema.OneOf) {
		c.add(part, value, depth+1)
	}
	switch v := value.(type) {
	case map[string]any:
		c.addObject(schema, v, depth+1)
	case []any:
		c.addArray(schema, v, depth+1)
	case string:
		c.addString(schema, v)
	}
}

func (c *cost) addObject(schema *jsonschema.Schema, object map[string]any, depth int) {
	for _, names := range schema.DependentRequired {
		*c += cost(1 + len(names))
	}
	for _, part := range schema.DependentSchemas {
		c.add(part, object, depth)
	}
	for _, dependency := range schema.Dependencies {
		names, _ := dependency.([]string)
		*c += cost(1 + len(names))
		c.add(asSchema(dependency), object, depth)
	}
	for name, member := range object {
		if *c > maxCost {
			return
		}
		for names, part := range schema.PatternProperties {
			*c += matchCost(names, name)
			c.add(part, member, depth)
		}
		c.add(schema.PropertyNames, name, depth)
		if part := schema.Properties[name]; part != nil {
			c.add(part, member, depth)
		} else {
			c.add(asSchema(schema.AdditionalProperties), member, depth)
			c.add(schema.UnevaluatedProperties, member, depth)
		}
	}
}

func (c *cost) addArray(schema *jsonschema.Schema, array []any, depth int) {
	if schema.UniqueItems {
		// Up to 20 items are compared in pairs. More are hashed, but arrays and objects can be made to hash alike.
		comparisons := len(array)
		if len(array) > 20 && !slices.ContainsFunc(array, isComposite) {
			comparisons = 2
		}
		*c += cost(comparisons) * weight(array)
	}
	tuple, _ := schema.Items.([]*jsonschema.Schema)
	for i, item := range array {
		for _, part := range []*jsonschema.Schema{schema.Items2020, asSchema(schema.Items), asSchema(schema.AdditionalItems), schema.Contains, schema.UnevaluatedItems} {
			c.add(part, item, depth)
		}
		for _, parts := range [][]*jsonschema.Schema{tuple, schema.PrefixItems} {
			if i < len(parts) {
				c.add(parts[i], item, depth)
			}
		}
	}
}

func (c *cost) addString(schema *jsonschema.Schema, text string) {
	if schema.Pattern != nil {
		*c += matchCost(schema.Pattern, text)
	}
	if schema.Format == nil {
		return
	}
	if *c += partCost * cost(len(text)); schema.Format.Name == "regex" && *c <= maxCost {
		*c += partCost * cost(patternSize(text))
	}
}

func asSchema(keyword any) *jsonschema.Schema {
	schema, _ := keyword.(*jsonschema.Schema)
	return schema
}

func isComposite(value any) bool {
	_, isArray := value.([]any)
	_, isObject := value.(map[string]any)
	return isArray || isObject
}

// ownWeight is the cost of reading a value, without what is inside it.
func ownWeight(value any) cost {
	switch v := value.(type) {
	case json.Number:
		digits, exponent := digitsAndExponent(v)
		return cost(partCost + 4*(digits+exponent))
	case string:
		return cost(1 + len(v)/16)
	case []any:
		return cost(1 + 4*len(v))
	case map[string]any:
		return cost(1 + 8*len(v))
	}
	return 1
}

func weight(value any) cost {
	sum := ownWeight(value)
	switch v := value.(type) {
	case []any:
		for _, item := range v {
			sum += weight(item)
		}
	case map[string]any:
		for name, member := range v {
			sum += weight(name) + weight(member)
		}
	}
	return sum
}

// pattern is a regular expression that knows its size. A match takes up to that many steps for each byte.
type pattern struct {
	*regexp.Regexp
	size int
}

func compilePattern(text string) (jsonschema.Regexp, error) {
	compiled, err := regexp.Compile(text)
	return pattern{compiled, patternSize(text)}, err
}

func matchCost(compiled jsonschema.Regexp, text string) cost {
	return cost(compiled.(pattern).size) * cost(1+len(text))
}

// patternSize counts the parts of a regular expression with its repeats written out. An invalid one has none.
func patternSize(text string) int {
	var size func(*syntax.Regexp) int
	size = func(re *syntax.Regexp) int {
		parts := 1
		if re.Op == syntax.OpLiteral {
			parts = len(re.Rune)
		}
		for _, sub := range re.Sub {
			parts += size(sub) * max(1, re.Min, re.Max)
		}
		return parts
	}
	parsed, err := syntax.Parse(text, syntax.Perl)
	if err != nil {
		return 0
	}
	return size(parsed)
}
