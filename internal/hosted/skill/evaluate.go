package skill

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/expr-lang/expr"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// scope is what a run knows so far, and so what an expression can read.
type scope struct {
	input wire.Raw
	// steps holds the text and data of each step that ran, by its id.
	steps wire.Object
}

func (s scope) skipped(stepID string) bool { return s.steps.Get(stepID) == nil }

// evaluate returns the expression's value, or nil if it has none. A condition is evaluated leniently.
func (e *expression) evaluate(known scope, lenient bool) (wire.Raw, error) {
	if e.program == nil {
		return e.follow(known, lenient)
	}
	value, err := e.compute(known)
	// A condition that needs the result of a skipped step does not hold.
	if err != nil && lenient && slices.ContainsFunc(e.reads, known.skipped) {
		return nil, nil
	}
	return value, err
}

// follow returns nil for an input that was not given, and for a step that was skipped. Unless lenient, any other
// path that leads nowhere is an error, since a tool that answered in another shape must not pass unnoticed.
func (e *expression) follow(known scope, lenient bool) (wire.Raw, error) {
	if e.path[0] == rootInput {
		return descend(known.input, e.path[1:]), nil
	}
	result := known.steps.Get(e.path[1])
	if result == nil {
		return nil, nil
	}
	value := descend(result, e.path[2:])
	if value == nil && !lenient {
		return nil, fmt.Errorf("${%s} is not in that step's result", e.text)
	}
	return value, nil
}

func descend(value wire.Raw, path []string) wire.Raw {
	for _, key := range path {
		value = value.Step(key)
	}
	return value
}

// compute runs the program. expr works on Go values, so the scope is decoded for it and its result encoded again.
func (e *expression) compute(known scope) (wire.Raw, error) {
	roots := wire.Fields(wire.Field(rootInput, known.input), wire.Field(rootSteps, known.steps.Raw()))
	decoder := json.NewDecoder(bytes.NewReader(roots))
	decoder.UseNumber()
	var decoded any
	if err := decoder.Decode(&decoded); err != nil {
		return nil, fmt.Errorf("${%s}: %w", e.text, err)
	}

	value, err := expr.Run(e.program, withNumbers(decoded))
	if err != nil {
		return nil, fmt.Errorf("${%s}: %w", e.text, firstLine(err))
	}
	return json.Marshal(value)
}

// withNumbers replaces each json.Number in a decoded value by an int or a float64.
func withNumbers(value any) any {
	switch v := value.(type) {
	case map[string]any:
		for key, member := range v {
			v[key] = withNumbers(member)
		}
	case []any:
		for i, element := range v {
			v[i] = withNumbers(element)
		}
	case json.Number:
		return intOrFloat(v)
	}
	return value
}

// maxExactFloat is where a float64 stops being able to hold every whole number.
const maxExactFloat = 1 << 53

// intOrFloat makes a whole number an int, so that it stays exact and works with %. That includes one such as 1.0e1.
func intOrFloat(written json.Number) any {
	if whole, err := strconv.Atoi(string(written)); err == nil {
		return whole
	}
	number, _ := written.Float64() // One that is too large is infinite, which fails only a result that holds it.
	if number == math.Trunc(number) && math.Abs(number) < maxExactFloat {
		return int(number)
	}
	return number
}

// toString stands in for expr's string, which gives a float an exponent from a million up.
func toString(arguments ...any) (any, error) {
	if number, ok := arguments[0].(float64); ok {
		return strconv.FormatFloat(number, 'f', -1, 64), nil
	}
	return fmt.Sprint(arguments[0]), nil
}
