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

// outerKey holds the skills that a run is inside.
type outerKey struct{}

func (s *skill) Run(ctx context.Context, call *hosted.Call) (wire.Object, error) {
	outer, _ := ctx.Value(outerKey{}).([]*skill)
	if _, err := s.survey(ctx, call.Caller, outer); err != nil {
		return nil, err
	}
	ctx = context.WithValue(ctx, outerKey{}, append(slices.Clip(outer), s))
	sofar, last := scope{input: call.Arguments}, wire.ValueResult(nil)
	for i, step := range s.steps {
		call.Progress(i, len(s.steps), step.id)
		began, outcome := time.Now(), outcomeOK
		result, err := s.runStep(ctx, call.Caller, step, sofar)
		switch {
		case err != nil:
			outcome = outcomeFailed
		case result == nil:
			outcome = outcomeSkipped
		default:
			last, sofar.steps = result, append(sofar.steps, wire.Field(step.id, s.textAndData(result)))
		}
		call.Record.Steps = append(call.Record.Steps, store.StepOutcome{ID: step.id, Tool: step.tool, Outcome: outcome, Micros: time.Since(began).Microseconds()})
		if err != nil {
			return nil, step.failure(ctx, err)
		}
	}
	call.Progress(len(s.steps), len(s.steps), "done")
	if s.output == nil {
		return last.Without("_meta"), nil
	}
	output, err := s.output(&filling{scope: sofar, room: int(s.Limits.RequestBody)})
	if err != nil {
		return nil, fmt.Errorf("output: %w", err)
	}
	return wire.ValueResult(output), nil
}

func (s step) failure(ctx context.Context, err error) error {
	return fmt.Errorf("step %q (%s) failed: %s", s.id, s.tool, hosted.Explain(ctx, err))
}

// survey finds a missing tool, a cycle or too much nesting before any step has had its effect, and counts all steps.
func (s *skill) survey(ctx context.Context, caller hosted.Caller, outer []*skill) (steps int, _ error) {
	inside := append(slices.Clip(outer), s)
	if cycle := slices.ContainsFunc(outer, func(o *skill) bool { return o.id == s.id }); cycle {
		return 0, errors.New("the skills call each other in a cycle: " + chain(inside))
	} else if len(inside) > maxNesting {
		return 0, fmt.Errorf("skills nest deeper than the limit of %d: %s", maxNesting, chain(inside))
	}
	for _, step := range s.steps {
		runner, err := caller.Find(ctx, step.tool)
		if err != nil && step.condition == nil {
			return 0, fmt.Errorf("step %q (%s) cannot run, so none was: %s", step.id, step.tool, hosted.Explain(ctx, err))
		}
		if inner, isSkill := runner.(*skill); isSkill {
			within, err := inner.survey(ctx, caller, inside)
			if steps += within; err != nil {
				return 0, err
			}
		}
		if steps++; steps > maxAllSteps {
			return 0, fmt.Errorf("with the skills that it calls, %s has more than the limit of %d steps", s.slug, maxAllSteps)
		}
	}
	return steps, nil
}

func chain(skills []*skill) string {
	slugs := make([]string, len(skills))
	for i, s := range skills {
		slugs[i] = s.slug
	}
	return strings.Join(slugs, " → ")
}

// runStep returns nil for a step whose condition does not hold.
func (s *skill) runStep(ctx context.Context, caller hosted.Caller, step step, sofar scope) (wire.Object, error) {
	if step.condition != nil {
		if value, err := step.condition(&filling{scope: sofar, lenient: true, room: int(s.Limits.RequestBody)}); err != nil || !holds(value) {
			return nil, err
		}
	}
	arguments, err := step.arguments(&filling{scope: sofar, room: int(s.Limits.RequestBody)})
	if err != nil {
		return nil, err
	}
	result, err := caller.Call(ctx, step.tool, arguments)
	if err == nil && result.Get("isError").IsTrue() {
		err = errors.New(wire.TextOf(result))
	}
	return result, err
}

// holds is false for false, null, zero and whatever is empty.
func holds(value wire.Raw) bool {
	number, err := strconv.ParseFloat(string(value), 64)
	return value.IsTrue() || err == nil && number != 0 || value.Text() != "" || len(value.Array())+len(value.Object()) > 0
}

// textAndData is what later steps see of a result. Many tools give their data only as JSON in the text.
func (s *skill) textAndData(result wire.Object) wire.Raw {
	text, data := wire.TextOf(result), result.Get("structuredContent")
	if data == nil {
		if parsed, err := wire.ParseRaw([]byte(text), s.Limits.JSONDepth); err == nil {
			data = parsed
		}
	}
	return wire.Fields(wire.Field("text", wire.String(text)), wire.Field("data", data))
}
