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
	// maxSteps is how many steps one skill may have.
	maxSteps = 32
	// maxNesting is how many skills deep a run may go, when steps call other skills.
	maxNesting = 4
	// maxAllSteps is how many steps a skill and the skills that it calls may have together.
	maxAllSteps = 256

	maxIDLength       = 64
	maxToolNameLength = 128
)

// Engine runs skills.
type Engine struct{ Limits config.Limits }

// Check refuses steps that could never run, and says where the fault is.
func (e Engine) Check(_ context.Context, spec hosted.Spec) error {
	s, err := e.parse(spec)
	if err != nil {
		return fault.New(fault.Invalid, "%s", err.Error())
	}
	// A longer cycle depends on the workspace's other skills, so it is found when a run begins.
	ownTool := spec.Slug + "__" + hosted.ToolName
	for i, step := range s.steps {
		if step.tool == ownTool {
			return fault.New(fault.Invalid, "steps.%d.tool: %s is this skill itself, which would be a cycle", i, ownTool)
		}
	}
	return nil
}

// Prepare returns the skill's Runner.
func (e Engine) Prepare(spec hosted.Spec) (hosted.Runner, error) { return e.parse(spec) }

// skill is a parsed skill. It never changes, so its runs share it.
type skill struct {
	Engine
	id, slug string
	steps    []step
	// output is nil if the last step that ran gives the result.
	output template
}

// step is one tool call of a skill.
type step struct {
	id, tool  string
	arguments template
	// condition is nil for a step that always runs.
	condition template
}

func (e Engine) parse(spec hosted.Spec) (*skill, error) {
	written := wire.Raw(spec.Steps).Array()
	if len(written) == 0 || len(written) > maxSteps {
		return nil, fmt.Errorf("steps must be a list of 1 to %d steps", maxSteps)
	}

	s := &skill{Engine: e, id: spec.ServerID, slug: spec.Slug}
	var earlier []string
	for i, value := range written {
		parsed, err := parseStep(value.Object(), fmt.Sprint("steps.", i), earlier)
		if err != nil {
			return nil, err
		}
		s.steps = append(s.steps, parsed)
		earlier = append(earlier, parsed.id)
	}

	output := wire.Raw(spec.Output)
	if output.IsNull() {
		return s, nil
	}
	var err error
	s.output, err = parseTemplate(output, "output", earlier)
	return s, err
}

var plainName = regexp.MustCompile(`^[\w-]+$`)

// parseStep parses the step at a place such as "steps.2". earlier holds the ids of the steps before it.
func parseStep(members wire.Object, at string, earlier []string) (step, error) {
	if unknown := members.Without("id", "tool", "arguments", "if"); len(unknown) > 0 {
		return step{}, fmt.Errorf("%s.%.80s is not a field of a step, which has id, tool, arguments and if",
			at, unknown[0].Key)
	}
	s := step{id: members.Get("id").Text(), tool: members.Get("tool").Text()}
	switch {
	case len(s.id) > maxIDLength || !plainName.MatchString(s.id):
		return step{}, fmt.Errorf("%s.id is required: 1 to %d letters, digits, _ and -", at, maxIDLength)
	case slices.Contains(earlier, s.id):
		return step{}, fmt.Errorf("%s.id: %q is an earlier step's too", at, s.id)
	case len(s.tool) > maxToolNameLength || !plainName.MatchString(s.tool):
		return step{}, errors.New(at + ".tool is required: the name of a tool of the workspace, such as github__create_issue")
	}

	var err error
	s.arguments, err = parseArguments(members.Get("arguments"), at+".arguments", earlier)
	if err != nil {
		return step{}, err
	}
	if condition := members.Get("if"); !condition.IsNull() {
		s.condition, err = parseCondition(condition, at+".if", earlier)
	}
	return s, err
}

// parseArguments takes an object, or a string such as "${input}" that may turn out to be one.
func parseArguments(arguments wire.Raw, at string, earlier []string) (template, error) {
	if arguments.IsNull() {
		arguments = wire.EmptyObject
	}
	if !arguments.IsObject() && !arguments.IsString() {
		return nil, errors.New(at + " must be an object")
	}
	return parseTemplate(arguments, at, earlier)
}

// parseCondition takes a boolean, or one expression with or without its ${ }.
// It refuses "${a} == b", which would be a text that is never empty, and so always true.
func parseCondition(condition wire.Raw, at string, earlier []string) (template, error) {
	if condition.IsBool() {
		return parseTemplate(condition, at, earlier)
	}
	text := strings.TrimSpace(condition.Text())
	isBare := text != "" && !strings.Contains(text, "${")
	if isBare {
		text = "${" + text + "}"
	} else if !isOneExpression(text) {
		return nil, errors.New(at + ` must be one expression, such as ${steps.ID.data.count > 0}`)
	}
	return parseTemplate(wire.String(text), at, earlier)
}

// isOneExpression reports whether a text is ${…} with nothing before or after it.
func isOneExpression(text string) bool {
	inner, opened := strings.CutPrefix(text, "${")
	return opened && closingBrace(inner) == len(inner)-1
}
