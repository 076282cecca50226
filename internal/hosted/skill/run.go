package skill

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// How a step ended.
const (
	outcomeOK      = "ok"
	outcomeSkipped = "skipped"
	outcomeFailed  = "failed"
)

// outerKey is the context key of the skills that a run is inside, the outermost first.
type outerKey struct{}

// Run makes the steps' calls in order. The first that fails ends the run.
func (s *skill) Run(ctx context.Context, call *hosted.Call) (wire.Object, error) {
	outer, _ := ctx.Value(outerKey{}).([]*skill)
	if _, err := s.survey(ctx, call.Caller, outer); err != nil {
		return nil, err
	}
	ctx = context.WithValue(ctx, outerKey{}, append(slices.Clip(outer), s))

	known := scope{input: call.Arguments}
	last := wire.ValueResult(nil)
	for i, step := range s.steps {
		call.Progress(i, len(s.steps), step.id)
		began := time.Now()
		result, err := s.runStep(ctx, call.Caller, step, known)
		call.Record.Steps = append(call.Record.Steps, store.StepOutcome{
			ID:      step.id,
			Tool:    step.tool,
			Outcome: outcomeOf(result, err),
			Micros:  time.Since(began).Microseconds(),
		})
		if err != nil {
			return nil, step.failure(ctx, err)
		}
		if result != nil {
			last = result
			known.steps = append(known.steps, wire.Field(step.id, s.textAndData(result)))
		}
	}
	call.Progress(len(s.steps), len(s.steps), "done")

	if s.output == nil {
		return last.Without("_meta"), nil
	}
	output, err := s.output(s.newFilling(known))
	if err != nil {
		return nil, fmt.Errorf("output: %w", err)
	}
	return wire.ValueResult(output), nil
}

// outcomeOf names what runStep returned.
func outcomeOf(result wire.Object, err error) string {
	switch {
	case err != nil:
		return outcomeFailed
	case result == nil:
		return outcomeSkipped
	}
	return outcomeOK
}

func (s *skill) newFilling(known scope) *filling {
	return &filling{scope: known, room: int(s.Limits.RequestBody)}
}

func (s step) failure(ctx context.Context, err error) error {
	return fmt.Errorf("step %q (%s) failed: %s", s.id, s.tool, hosted.Explain(ctx, err))
}

// survey finds a missing tool, a cycle or too much nesting before any step has had its effect.
// It returns the number of steps, with those of the skills that they call.
func (s *skill) survey(ctx context.Context, caller hosted.Caller, outer []*skill) (steps int, _ error) {
	inside := append(slices.Clip(outer), s)
	if slices.ContainsFunc(outer, func(other *skill) bool { return other.id == s.id }) {
		return 0, errors.New("the skills call each other in a cycle: " + chain(inside))
	}
	if len(inside) > maxNesting {
		return 0, fmt.Errorf("skills nest deeper than the limit of %d: %s", maxNesting, chain(inside))
	}

	for _, step := range s.steps {
		runner, err := caller.Find(ctx, step.tool)
		// A step with a condition may be skipped, and then needs no tool.
		if err != nil && step.condition == nil {
			return 0, fmt.Errorf("step %q (%s) cannot run, so none was: %s", step.id, step.tool, hosted.Explain(ctx, err))
		}
		steps++
		if inner, isSkill := runner.(*skill); isSkill {
			innerSteps, err := inner.survey(ctx, caller, inside)
			if err != nil {
				return 0, err
			}
			steps += innerSteps
		}
		if steps > maxAllSteps {
			return 0, fmt.Errorf("with the skills that it calls, %s has more than the limit of %d steps", s.slug, maxAllSteps)
		}
	}
	return steps, nil
}

// chain shows which skill calls which, as in "ping → pong → ping".
func chain(skills []*skill) string {
	slugs := make([]string, len(skills))
	for i, s := range skills {
		slugs[i] = s.slug
	}
	return strings.Join(slugs, " → ")
}

// runStep returns the tool's result, or nil for a step whose condition does not hold.
func (s *skill) runStep(ctx context.Context, caller hosted.Caller, step step, known scope) (wire.Object, error) {
	if step.condition != nil {
		test := s.newFilling(known)
		test.lenient = true
		value, err := step.condition(test)
		if err != nil {
			return nil, err
		}
		if !holds(value) {
			return nil, nil
		}
	}

	arguments, err := step.arguments(s.newFilling(known))
	if err != nil {
		return nil, err
	}
	result, err := caller.Call(ctx, step.tool, arguments)
	if err != nil {
		return nil, err
	}
	if result.Get("isError").IsTrue() {
		return nil, errors.New(wire.TextOf(result))
	}
	return result, nil
}

// holds reports whether a condition's value counts as true. All do but false, null, zero and whatever is empty.
func holds(value wire.Raw) bool {
	if number, err := strconv.ParseFloat(string(value), 64); err == nil {
		return number != 0
	}
	return value.IsTrue() || value.Text() != "" || len(value.Array()) > 0 || len(value.Object()) > 0
}

// textAndData is what later steps see of a result. Many tools give their data only as JSON in the text.
func (s *skill) textAndData(result wire.Object) wire.Raw {
	text := wire.TextOf(result)
	data := result.Get("structuredContent")
	if data == nil {
		if parsed, err := wire.ParseRaw([]byte(text), s.Limits.JSONDepth); err == nil {
			data = parsed
		}
	}
	return wire.Fields(wire.Field("text", wire.String(text)), wire.Field("data", data))
}
