// Package skill runs skills: a fixed list of tool calls, made one after another with the caller's own rights.
package skill

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	maxSteps = 32
	// maxNesting is how many skills deep a run may go, and maxAllSteps how many steps they may have together.
	maxNesting  = 4
	maxAllSteps = 256
)

// Engine runs skills.
type Engine struct{ Limits config.Limits }

// Check refuses steps that could never run, and says where the fault is.
func (e Engine) Check(_ context.Context, spec hosted.Spec) error {
	s, err := e.parse(spec)
	if err != nil {
		return fault.New(fault.Invalid, "%s", err.Error())
	}
	own := spec.Slug + "__" + hosted.ToolName
	if i := slices.IndexFunc(s.steps, func(st step) bool { return st.tool == own }); i >= 0 {
		return fault.New(fault.Invalid, "steps.%d.tool: %s is this skill itself, which would be a cycle", i, own)
	}
	return nil
}

// Prepare returns the skill's Runner.
func (e Engine) Prepare(spec hosted.Spec) (hosted.Runner, error) { return e.parse(spec) }

type skill struct {
	Engine
	id, slug string
	steps    []step
	// output is nil if the last step that ran gives the result.
	output template
}

type step struct {
	id, tool  string
	arguments template
	// condition is nil for a step that always runs.
	condition template
}

func (e Engine) parse(spec hosted.Spec) (_ *skill, err error) {
	s, written := &skill{Engine: e, id: spec.ServerID, slug: spec.Slug}, wire.Raw(spec.Steps).Array()
	if len(written) == 0 || len(written) > maxSteps {
		return nil, fmt.Errorf("steps must be a list of 1 to %d steps", maxSteps)
	}
	var earlier []string
	for i, value := range written {
		parsed, err := parseStep(value.Object(), fmt.Sprint("steps.", i), earlier)
		if err != nil {
			return nil, err
		}
		s.steps, earlier = append(s.steps, parsed), append(earlier, parsed.id)
	}
	if output := wire.Raw(spec.Output); !output.IsNull() {
		s.output, err = parseTemplate(output, "output", earlier)
	}
	return s, err
}

var plainName = regexp.MustCompile(`^[\w-]+$`)

func parseStep(members wire.Object, at string, earlier []string) (s step, err error) {
	s.id, s.tool = members.Get("id").Text(), members.Get("tool").Text()
	arguments, condition := members.Get("arguments"), members.Get("if")
	switch unknown := members.Without("id", "tool", "arguments", "if"); {
	case len(unknown) > 0:
		return s, fmt.Errorf("%s.%.80s is not a field of a step, which has id, tool, arguments and if", at, unknown[0].Key)
	case len(s.id) > 64 || !plainName.MatchString(s.id):
		return s, errors.New(at + ".id is required: 1 to 64 letters, digits, _ and -")
	case slices.Contains(earlier, s.id):
		return s, fmt.Errorf("%s.id: %q is an earlier step's too", at, s.id)
	case len(s.tool) > 128 || !plainName.MatchString(s.tool):
		return s, errors.New(at + ".tool is required: the name of a tool of the workspace, such as github__create_issue")
	case arguments.IsNull():
		arguments = wire.EmptyObject
	case !arguments.IsObject() && !arguments.IsString():
		return s, errors.New(at + ".arguments must be an object")
	}
	if s.arguments, err = parseTemplate(arguments, at+".arguments", earlier); err != nil || condition.IsNull() {
		return s, err
	}
	s.condition, err = parseCondition(condition, at+".if", earlier)
	return s, err
}

// parseCondition takes an expression with or without its ${ }. As a text, "${a} == b" would always be true.
func parseCondition(condition wire.Raw, at string, earlier []string) (template, error) {
	text := strings.TrimSpace(condition.Text())
	switch inner, wrapped := strings.CutPrefix(text, "${"); {
	case condition.IsBool():
	case text == "" || wrapped && closingBrace(inner) != len(inner)-1 || !wrapped && strings.Contains(text, "${"):
		return nil, errors.New(at + ` must be one expression, such as ${steps.ID.data.count > 0}`)
	case wrapped:
		condition = wire.String(text)
	default:
		condition = wire.String("${" + text + "}")
	}
	return parseTemplate(condition, at, earlier)
}
