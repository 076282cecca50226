package skill

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/parser"
	"github.com/expr-lang/expr/vm"
)

// The two names that an expression starts from.
const (
	rootInput = "input"
	rootSteps = "steps"
)

// maxNodes bounds the size of an expression's syntax tree.
const maxNodes = 200

// builtIns are the functions that an expression may call. Expressions run in the server's own process, so they get
// nothing that loops, or that builds a large value from a small one.
var builtIns = []string{
	"len", "lower", "upper", "trim", "int", "float", "string", "abs", "min", "max", "first", "last",
}

// plainPath matches a reference and nothing more, such as steps.a.data[0]. Such a path is followed in the JSON itself,
// so that large numbers and the order of keys survive.
var plainPath = regexp.MustCompile(`^(input|steps)(\.[\w-]+|\[\d+\])*$`)

// expression is what stands between ${ and }. It has a path or a program, never both.
type expression struct {
	text    string
	path    []string
	program *vm.Program
	// reads lists the ids of the steps that the program names.
	reads []string
}

// parseExpression refuses a reference to any step but the earlier ones.
func parseExpression(text string, earlier []string) (*expression, error) {
	text = strings.TrimSpace(text)
	if plainPath.MatchString(text) {
		path := strings.FieldsFunc(text, func(c rune) bool { return c == '.' || c == '[' || c == ']' })
		return &expression{text: text, path: path}, checkPath(path, earlier)
	}

	tree, err := parser.Parse(text)
	if err != nil {
		return nil, firstLine(err)
	}
	check := &checker{earlier: earlier}
	ast.Walk(&tree.Node, check)
	if check.err != nil {
		return nil, check.err
	}
	program, err := expr.Compile(text, compileOptions()...)
	if err != nil {
		return nil, firstLine(err)
	}
	return &expression{text: text, program: program, reads: check.reads}, nil
}

func compileOptions() []expr.Option {
	options := []expr.Option{
		expr.MaxNodes(maxNodes),
		expr.DisableAllBuiltins(),
		expr.Function("string", toString, new(func(any) string)),
	}
	for _, name := range builtIns {
		options = append(options, expr.EnableBuiltin(name))
	}
	return options
}

// firstLine drops the lines in which expr repeats the expression and points at the fault.
func firstLine(err error) error {
	line, _, _ := strings.Cut(err.Error(), "\n")
	return errors.New(line)
}

var errStepMember = errors.New("a step has text and data, as in steps.ID.text")

func isStepMember(name string) bool { return name == "text" || name == "data" }

// checkPath requires a path into steps to go on with an earlier step's id, and then with text or data.
func checkPath(path, earlier []string) error {
	if path[0] != rootSteps {
		return nil
	}
	if len(path) > 1 {
		if err := checkStepID(path[1], earlier); err != nil {
			return err
		}
	}
	if len(path) < 3 || !isStepMember(path[2]) {
		return errStepMember
	}
	return nil
}

func checkStepID(id string, earlier []string) error {
	if !slices.Contains(earlier, id) {
		return fmt.Errorf("there is no earlier step with the id %.80q", id)
	}
	return nil
}

// checker walks an expression's syntax tree. It keeps the first fault, and notes the steps that are read.
type checker struct {
	earlier []string
	reads   []string
	err     error
}

// Visit implements ast.Visitor.
func (c *checker) Visit(node *ast.Node) {
	if c.err == nil {
		c.err = c.check(*node)
	}
}

func (c *checker) check(node ast.Node) error {
	switch n := node.(type) {
	case *ast.PredicateNode, *ast.VariableDeclaratorNode, *ast.CallNode:
		return fmt.Errorf("it may call only %s, and has no loops or variables", strings.Join(builtIns, ", "))
	case *ast.BuiltinNode:
		if !slices.Contains(builtIns, n.Name) {
			return fmt.Errorf("it may call only %s", strings.Join(builtIns, ", "))
		}
	case *ast.BinaryNode:
		if n.Operator == ".." {
			return errors.New("it may have no range")
		}
	case *ast.IdentifierNode:
		if n.Value != rootInput && n.Value != rootSteps {
			const advice = `Put text in quotes, and write an id with a hyphen as steps["a-b"]`
			return fmt.Errorf("%.80q is neither input nor steps. %s", n.Value, advice)
		}
	case *ast.MemberNode:
		return c.checkMember(n)
	}
	return nil
}

// checkMember checks the two names that follow steps, as in steps.ID.text. A name that is computed cannot be checked.
func (c *checker) checkMember(member *ast.MemberNode) error {
	name, isWrittenOut := member.Property.(*ast.StringNode)
	if !isWrittenOut {
		return nil
	}
	owner := member.Node
	if optional, ok := owner.(*ast.ChainNode); ok {
		owner = optional.Node
	}

	if isSteps(owner) {
		c.reads = append(c.reads, name.Value)
		return checkStepID(name.Value, c.earlier)
	}
	if isOneStep(owner) && !isStepMember(name.Value) {
		return errStepMember
	}
	return nil
}

// isSteps reports whether a node is the name steps.
func isSteps(node ast.Node) bool {
	root, ok := node.(*ast.IdentifierNode)
	return ok && root.Value == rootSteps
}

// isOneStep reports whether a node is steps.ID.
func isOneStep(node ast.Node) bool {
	member, ok := node.(*ast.MemberNode)
	return ok && isSteps(member.Node)
}
