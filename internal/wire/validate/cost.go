package validate

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// The validator cannot be stopped once it runs, so its work is reckoned beforehand, in units of about 10 ns.
const (
	// maxCost is the most work that one call's arguments may take: about 0.3 s.
	maxCost = 30_000_000
	// partCost is the work of checking one value against one part of a schema.
	partCost = 50
	// maxDigits bounds a number's length and its exponent, since the validator writes each out as an exact fraction.
	maxDigits = 400
	// maxPairwise is the longest array whose items the validator compares in pairs for uniqueItems.
	maxPairwise = 20
)

var errExtremeNumber = fmt.Errorf("a number of more than %d characters, or with an exponent beyond ±%[1]d", maxDigits)

// digitsAndExponent returns how long a number is as written, and its exponent without the sign.
func digitsAndExponent(number json.Number) (digits, exponent int) {
	if i := strings.IndexAny(string(number), "eE"); i >= 0 {
		unsigned := strings.TrimPrefix(string(number[i+1:]), "-")
		exponent, _ = strconv.Atoi(unsigned) // Out of range gives the largest int.
	}
	return len(number), exponent
}

// hasExtremeNumber reports whether a decoded JSON value holds a number beyond maxDigits, at any depth.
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

// cost is an upper bound on the validator's work: it counts every branch that the validator might take.
// Counting stops once it is past maxCost. The values are decoded JSON, as the validator takes them.
type cost int64

// add counts the work of checking a value against a schema, which is nil for a keyword that is absent.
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

	// These keywords apply further schemas to the same value.
	single := []*jsonschema.Schema{schema.Ref, schema.Not, schema.If, schema.Then, schema.Else}
	for _, part := range slices.Concat(single, schema.AllOf, schema.AnyOf, schema.OneOf) {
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
		// A longer array is hashed. That bounds the work only for scalars: arrays and objects can be made to hash alike.
		comparisons := len(array)
		if len(array) > maxPairwise && !slices.ContainsFunc(array, isComposite) {
			comparisons = 2
		}
		*c += cost(comparisons) * weight(array)
	}

	forEveryItem := []*jsonschema.Schema{
		schema.Items2020,
		asSchema(schema.Items),
		asSchema(schema.AdditionalItems),
		schema.Contains,
		schema.UnevaluatedItems,
	}
	tuple, _ := schema.Items.([]*jsonschema.Schema) // Older drafts write prefixItems this way.
	for i, item := range array {
		for _, part := range forEveryItem {
			c.add(part, item, depth)
		}
		if i < len(tuple) {
			c.add(tuple[i], item, depth)
		}
		if i < len(schema.PrefixItems) {
			c.add(schema.PrefixItems[i], item, depth)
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
	*c += partCost * cost(len(text))
	// Text in the format regex is compiled. To measure it takes work too, so that is done only while there is room.
	if schema.Format.Name == "regex" && *c <= maxCost {
		*c += partCost * cost(PatternSize(text))
	}
}

// asSchema returns the schema in a keyword that may also hold a boolean or a list, and nil for those.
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

// weight is the cost of reading a value and all that is inside it.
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
