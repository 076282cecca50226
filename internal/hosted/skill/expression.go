package skill

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/parser"
	"github.com/expr-lang/expr/vm"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// The two names that an expression starts from.
const (
	rootInput = "input"
	rootSteps = "steps"
)

// Expressions run in the server's own process, so they get nothing that loops, or builds a large value from a small one.
const maxNodes = 200

var builtIns = []string{"len", "lower", "upper", "trim", "int", "float", "string", "abs", "min", "max", "first", "last"}

// plainPath is a reference and nothing more. It is followed in the JSON itself, so large numbers and the order of keys survive.
var plainPath = regexp.MustCompile(`^(input|steps)(\.[\w-]+|\[\d+\])*$`)

// expression is what stands between ${ and }. It has a path or a program.
type expression struct {
	text    string
	path    []string
	program *vm.Program
	// reads lists the steps that the program names.
	reads []string
}

// parseExpression refuses a reference to any step but the earlier ones.
func parseExpression(text string, earlier []string) (*expression, error) {
	e := &expression{text: strings.TrimSpace(text)}
	if plainPath.MatchString(e.text) {
		e.path = strings.FieldsFunc(e.text, func(c rune) bool { return c == '.' || c == '[' || c == ']' })
		return e, checkPath(e.path, earlier)
	}
	options := []expr.Option{expr.MaxNodes(maxNodes), expr.DisableAllBuiltins(), expr.Function("string", toString, new(func(any) string))}
	for _, name := range builtIns {
		options = append(options, expr.EnableBuiltin(name))
	}
	tree, err := parser.Parse(e.text)
	if err == nil {
		check := &checker{earlier: earlier}
		ast.Walk(&tree.Node, check)
		e.reads, err = check.reads, check.err
	}
	if err == nil {
		e.program, err = expr.Compile(e.text, options...)
	}
	return e, firstLine(err)
}

func firstLine(err error) error {
	if err == nil {
		return nil
	}
	line, _, _ := strings.Cut(err.Error(), "\n")
	return errors.New(line)
}

var errStepMember = errors.New("a step has text and data, as in steps.ID.text")

func isStepMember(name string) bool { return name == "text" || name == "data" }

func checkPath(path, earlier []string) error {
	switch {
	case path[0] != rootSteps:
	case len(path) > 1 && !slices.Contains(earlier, path[1]):
		return fmt.Errorf("there is no earlier step with the id %.80q", path[1])
	case len(path) < 3 || !isStepMember(path[2]):
		return errStepMember
	}
	return nil
}

type checker struct {
	earlier []string
	reads   []string
	err     error
}

func (c *checker) Visit(node *ast.Node) {
	var err error
	switch n := (*node).(type) {
	case *ast.PredicateNode, *ast.VariableDeclaratorNode, *ast.CallNode:
		err = fmt.Errorf("it may call only %s, and has no loops or variables", strings.Join(builtIns, ", "))
	case *ast.BuiltinNode:
		if !slices.Contains(builtIns, n.Name) {
			err = fmt.Errorf("it may call only %s", strings.Join(builtIns, ", "))
		}
	case *ast.BinaryNode:
		if n.Operator == ".." {
			err = errors.New("it may have no range")
		}
	case *ast.IdentifierNode:
		if n.Value != rootInput && n.Value != rootSteps {
			err = fmt.Errorf(`%.80q is neither input nor steps. Put text in quotes, and write an id with a hyphen as steps["a-b"]`, n.Value)
		}
	case *ast.MemberNode:
		err = c.checkMember(n)
	}
	if c.err == nil {
		c.err = err
	}
}

// checkMember checks the two names that follow steps, where they are written out.
func (c *checker) checkMember(member *ast.MemberNode) error {
	name, named := member.Property.(*ast.StringNode)
	if !named {
		return nil
	}
	owner := member.Node
	if chain, ok := owner.(*ast.ChainNode); ok {
		owner = chain.Node
	}
	if isSteps(owner) {
		c.reads = append(c.reads, name.Value)
		return checkPath([]string{rootSteps, name.Value, "text"}, c.earlier)
	} else if step, ok := owner.(*ast.MemberNode); ok && isSteps(step.Node) && !isStepMember(name.Value) {
		return errStepMember
	}
	return nil
}

func isSteps(node ast.Node) bool {
	root, ok := node.(*ast.IdentifierNode)
	return ok && root.Value == rootSteps
}

// scope is what a run has so far.
type scope struct {
	input wire.Raw
	// steps holds the text and data of each step that ran.
	steps wire.Object
}

// evaluate returns nil for an input that was not given, and for a step that was skipped. Unless lenient, any other
// path that leads nowhere is an error, since a tool that answered in another shape must not pass unnoticed.
func (e *expression) evaluate(in scope, lenient bool) (wire.Raw, error) {
	if e.program != nil {
		value, err := e.compute(in)
		if err != nil && lenient && slices.ContainsFunc(e.reads, func(id string) bool { return in.steps.Get(id) == nil }) {
			return nil, nil
		}
		return value, err
	}
	value, rest := in.input, e.path[1:]
	if e.path[0] == rootSteps {
		value, rest = in.steps.Get(e.path[1]), e.path[2:]
	}
	mustExist := value != nil && e.path[0] == rootSteps && !lenient
	for _, key := range rest {
		value = value.Step(key)
	}
	if value == nil && mustExist {
		return nil, fmt.Errorf("${%s} is not in that step's result", e.text)
	}
	return value, nil
}

func (e *expression) compute(in scope) (wire.Raw, error) {
	var names any
	decoder := json.NewDecoder(bytes.NewReader(wire.Fields(wire.Field(rootInput, in.input), wire.Field(rootSteps, in.steps.Raw()))))
	decoder.UseNumber()
	if err := decoder.Decode(&names); err != nil {
		return nil, fmt.Errorf("${%s}: %w", e.text, err)
	}
	value, err := expr.Run(e.program, withNumbers(names))
	if err != nil {
		return nil, fmt.Errorf("${%s}: %w", e.text, firstLine(err))
	}
	return json.Marshal(value)
}

// withNumbers makes each whole number in a decoded value an int, so that it stays exact and works with %, and any other a float.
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
		if whole, err := strconv.Atoi(string(v)); err == nil {
			return whole
		}
		number, _ := v.Float64() // One that is too large is infinite, which fails only a result that holds it.
		if whole := int(number); float64(whole) == number && math.Abs(number) < 1<<53 {
			return whole
		}
		return number
	}
	return value
}

// toString stands in for expr's string, which gives a float an exponent from a million up.
func toString(arguments ...any) (any, error) {
	if number, ok := arguments[0].(float64); ok {
		return strconv.FormatFloat(number, 'f', -1, 64), nil
	}
	return fmt.Sprint(arguments[0]), nil
}
