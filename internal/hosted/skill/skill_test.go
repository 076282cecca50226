package skill

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func specOf(slug, steps, output string) hosted.Spec {
	spec := hosted.Spec{ServerID: slug, Slug: slug}
	spec.Steps = []byte(steps)
	if output != "" {
		spec.Output = []byte(output)
	}
	return spec
}

// workspace has the skills that a test adds, and three tools: echo gives its arguments as data, say gives its
// argument text as text, and bad fails.
type workspace struct {
	t      *testing.T
	engine Engine
	skills map[string]hosted.Runner
	// called lists the calls of those three tools.
	called []string
	// progress lists what the runs have reported.
	progress []string
}

func newWorkspace(t *testing.T) *workspace {
	return &workspace{t: t, engine: Engine{Limits: config.Default().Limits}, skills: map[string]hosted.Runner{}}
}

func (w *workspace) add(slug, steps, output string) {
	w.t.Helper()
	runner, err := w.engine.Prepare(specOf(slug, steps, output))
	if err != nil {
		w.t.Fatalf("the skill %s is refused: %v", slug, err)
	}
	w.skills[slug] = runner
}

func (w *workspace) find(_ context.Context, tool string) (hosted.Runner, error) {
	if w.skills[tool] == nil && !slices.Contains([]string{"echo", "say", "bad"}, tool) {
		return nil, errors.New("no such tool")
	}
	return w.skills[tool], nil
}

func (w *workspace) call(ctx context.Context, tool string, arguments wire.Raw) (wire.Object, error) {
	if inner := w.skills[tool]; inner != nil {
		return inner.Run(ctx, w.newCall(arguments))
	}
	w.called = append(w.called, tool)
	switch tool {
	case "echo":
		return wire.ValueResult(arguments).With("_meta", wire.EmptyObject), nil
	case "say":
		return wire.TextResult(arguments.At("text").Text()), nil
	}
	return wire.ErrorResult("it broke"), nil
}

func (w *workspace) newCall(arguments wire.Raw) *hosted.Call {
	return &hosted.Call{
		Caller:    hosted.Caller{Find: w.find, Call: w.call},
		Arguments: arguments,
		Progress: func(done, total int, message string) {
			w.progress = append(w.progress, fmt.Sprintf("%d/%d %s", done, total, message))
		},
	}
}

// run returns a skill's result, and its steps' outcomes with spaces between them.
func (w *workspace) run(slug, input string) (result wire.Object, outcomes string, _ error) {
	call := w.newCall(wire.Raw(input))
	result, err := w.skills[slug].Run(w.t.Context(), call)
	for _, step := range call.Record.Steps {
		outcomes += " " + step.Outcome
	}
	return result, strings.TrimSpace(outcomes), err
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got the error %v, want one with %q", err, words)
	}
}

// repeated returns a list of steps that all call one tool.
func repeated(count int, tool string) string {
	steps := make([]string, count)
	for i := range steps {
		steps[i] = fmt.Sprintf(`{"id":"s%d","tool":%q}`, i, tool)
	}
	return "[" + strings.Join(steps, ",") + "]"
}

func TestTemplatesAreFilledWithValuesOfTheRightType(t *testing.T) {
	const input = `{"big":9007199254740993,"id":2345679,"round":1.0e1,"part":0.5,"trap":"${input.id}","map":{"z":1,"a":[7]}}`
	const steps = `[
		{"id":"first-one","tool":"echo","arguments":"${input}"},
		{"id":"said","tool":"say","arguments":{"text":"{\"n\":3}"}},
		{"id":"skipped","tool":"echo","if":false}]`
	for name, tt := range map[string]struct{ template, want string }{
		"a large number is exact":       {`"${input.big}"`, `9007199254740993`},
		"also in a sum":                 {`"${steps['first-one'].data.big + 2}"`, `9007199254740995`},
		"keys keep their order":         {`"${input.map}"`, `{"z":1,"a":[7]}`},
		"an index, in both forms":       {`["${input.map.a[0]}","${input.map.a.0}"]`, `[7,7]`},
		"text around makes a text":      {`"#${input.id} ${input.map.a}${input.none}"`, `"#2345679 [7]"`},
		"a value is never expanded":     {`"${steps.first-one.data.trap}"`, `"${input.id}"`},
		"an escape":                     {`"$${a} $${b} ${input.part}$"`, `"${a} ${b} 0.5$"`},
		"a brace in quotes":             {`"${'}' + \"{\"}"`, `"}{"`},
		"braces of its own":             {`"${ {a: input.part} }"`, `{"a":0.5}`},
		"an absent member is left out":  {`{"a":"${input.none}","b":true}`, `{"b":true}`},
		"an absent element is null":     {`["${input.none}",1]`, `[null,1]`},
		"a skipped step has no value":   {`["${steps.skipped.text}"]`, `[null]`},
		"JSON in a text counts as data": {`"${steps.said.data.n}"`, `3`},
		"a whole float is an int":       {`"${input.round % 7}"`, `3`},
		"a fraction stays one":          {`"${input.part * 3}"`, `1.5`},
		"string writes no exponent":     {`"${string(input.id / 2)}"`, `"1172839.5"`},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t)
			w.add("s", steps, `{"v":`+tt.template+`}`)
			result, _, err := w.run("s", input)
			if got := string(result.Get("structuredContent").At("v")); err != nil || got != tt.want {
				t.Errorf("%s gave %s and the error %v, want %s", tt.template, got, err, tt.want)
			}
		})
	}
}

func TestConditionDecidesWhetherAStepRuns(t *testing.T) {
	const input = `{"zero":0.0,"one":1,"empty":"","word":"0","none":[],"some":[0],"blank":{},"filled":{"a":0}}`
	for condition, want := range map[string]string{
		`true`:                  outcomeOK,
		`"input.one"`:           outcomeOK,
		`" ${input.one > 0} "`:  outcomeOK,
		`"input.word"`:          outcomeOK,
		`"input.some"`:          outcomeOK,
		`"input.filled"`:        outcomeOK,
		`false`:                 outcomeSkipped,
		`"input.zero"`:          outcomeSkipped,
		`"input.empty"`:         outcomeSkipped,
		`"input.none"`:          outcomeSkipped,
		`"input.blank"`:         outcomeSkipped,
		`"input.absent"`:        outcomeSkipped,
		`"steps.ran.data.more"`: outcomeSkipped,

		`"steps.off.data.count > 0"`:          outcomeSkipped,
		`"steps.off.text != 'stop'"`:          outcomeSkipped,
		`"steps.off == nil"`:                  outcomeOK,
		`"(steps.off?.data.count ?? 0) == 0"`: outcomeOK,
		`"steps.ran.data.count > 0"`:          outcomeFailed,
	} {
		w := newWorkspace(t)
		w.add("s", `[{"id":"ran","tool":"echo"},{"id":"off","tool":"echo","if":false},
			{"id":"tested","tool":"echo","if":`+condition+`}]`, "")
		if _, got, err := w.run("s", input); got != "ok skipped "+want {
			t.Errorf("if %s: the steps ended %q with the error %v, want the last %s", condition, got, err, want)
		}
	}
}

func TestLastStepThatRanGivesTheResultAndEveryStepIsReported(t *testing.T) {
	w := newWorkspace(t)
	w.add("s", `[{"id":"a","tool":"echo","arguments":{"n":1}},{"id":"b","tool":"gone","if":false}]`, "")
	result, _, err := w.run("s", `{}`)
	want := wire.ValueResult(wire.Raw(`{"n":1}`)).Raw()
	if err != nil || string(result.Raw()) != string(want) {
		t.Errorf("got %s and the error %v, want %s", result.Raw(), err, want)
	}
	if want := []string{"0/2 a", "1/2 b", "2/2 done"}; !slices.Equal(w.progress, want) {
		t.Errorf("the progress was %q, want %q", w.progress, want)
	}
}

func TestFailedStepIsNamedAndNoLaterOneRuns(t *testing.T) {
	for name, tt := range map[string]struct{ second, want, called string }{
		"the tool fails": {`"tool":"bad"`, `step "b" (bad) failed: it broke`, "echo bad"},
		"another shape": {
			`"tool":"echo","arguments":{"a":"${steps.a.data.x}"}`, "${steps.a.data.x} is not in that step's result", "echo",
		},
		"too large": {
			`"tool":"echo","arguments":{"a":"${input.ten}","b":"${input.ten}"}`, "more than limits.request_body", "echo",
		},
		"no such tool": {`"tool":"gone"`, `step "b" (gone) cannot run, so none was: no such tool`, ""},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t)
			w.engine.Limits.RequestBody = 19
			w.add("s", `[{"id":"a","tool":"echo"},{"id":"b",`+tt.second+`},{"id":"c","tool":"say"}]`, "")
			_, _, err := w.run("s", `{"ten":1234567890}`)
			wantError(t, err, tt.want)
			if got := strings.Join(w.called, " "); got != tt.called {
				t.Errorf("called %q, want %q", got, tt.called)
			}
		})
	}
}

func TestNestingIsJudgedBeforeAnyStepRuns(t *testing.T) {
	for slug, tt := range map[string]struct {
		refusal string
		calls   int
	}{
		"ping":     {refusal: "cycle: ping → pong → ping"},
		"deep4":    {calls: 5},
		"deep5":    {refusal: "deeper than the limit of 4"},
		"steps256": {calls: 8 * 31},
		"steps264": {refusal: "steps264 has more than the limit of 256 steps"},
	} {
		t.Run(slug, func(t *testing.T) {
			w := newWorkspace(t)
			chained := map[string]string{
				"ping": "pong", "pong": "ping",
				"deep1": "echo", "deep2": "deep1", "deep3": "deep2", "deep4": "deep3", "deep5": "deep4",
			}
			for outer, inner := range chained {
				w.add(outer, `[{"id":"a","tool":"echo"},{"id":"b","tool":"`+inner+`"}]`, "")
			}
			w.add("steps31", repeated(31, "echo"), "")
			w.add("steps32", repeated(32, "echo"), "")
			w.add("steps256", repeated(8, "steps31"), "")
			w.add("steps264", repeated(8, "steps32"), "")

			_, _, err := w.run(slug, `{}`)
			if tt.refusal != "" {
				wantError(t, err, tt.refusal)
			}
			if len(w.called) != tt.calls {
				t.Errorf("made %d calls and got the error %v, want %d calls", len(w.called), err, tt.calls)
			}
		})
	}
}

func TestFaultySkillIsRefusedWithItsPlace(t *testing.T) {
	second := func(members string) hosted.Spec {
		return specOf("s", `[{"id":"a","tool":"t"},{`+members+`}]`, "")
	}
	with := func(members string) hosted.Spec { return second(`"id":"b","tool":"t",` + members) }
	for name, tt := range map[string]struct {
		spec hosted.Spec
		want string
	}{
		"no steps":           {specOf("s", `[]`, ""), "1 to 32 steps"},
		"too many steps":     {specOf("s", repeated(33, "t"), ""), "1 to 32 steps"},
		"faulty output":      {specOf("s", repeated(1, "t"), `"${steps.b.text}"`), "output: in ${steps.b.text}"},
		"no id":              {second(`"tool":"t"`), "steps.1.id is required: 1 to 64"},
		"the same id":        {second(`"id":"a","tool":"t"`), `steps.1.id: "a" is an earlier step's too`},
		"no tool":            {second(`"id":"b"`), "steps.1.tool is required"},
		"itself":             {second(`"id":"b","tool":"s__run"`), "steps.1.tool: s__run is this skill itself"},
		"unknown field":      {with(`"args":{}`), "steps.1.args is not a field"},
		"a list":             {with(`"arguments":[]`), "steps.1.arguments must be an object"},
		"a later step":       {with(`"arguments":{"x":["${steps.c.text}"]}`), "steps.1.arguments.x.0: in ${steps.c.text}"},
		"its own step":       {with(`"if":"steps.b.data.n > 1"`), `no earlier step with the id "b"`},
		"misspelt path":      {with(`"arguments":"${steps.a.txt}"`), "text and data"},
		"misspelt member":    {with(`"if":"steps['a']?.dat.n > 1"`), "text and data"},
		"misspelt root":      {with(`"if":"inptu.a"`), `"inptu" is neither input nor steps`},
		"not closed":         {with(`"arguments":"${input.a"`), "not closed"},
		"bad syntax":         {with(`"if":"input.a +"`), "unexpected token"},
		"a text as the test": {with(`"if":"${input.a} == 1"`), "steps.1.if must be one expression"},
		"an empty test":      {with(`"if":" "`), "steps.1.if must be one expression"},
		"a range":            {with(`"if":"len(1..9)"`), "no range"},
		"a loop":             {with(`"if":"all(input.a, # > 0)"`), "no loops or variables"},
		"another built-in":   {with(`"if":"repeat('a', 9)"`), "may call only len"},
		"too long":           {with(`"if":"` + strings.Repeat("1+", maxNodes) + `1"`), "maximum allowed nodes"},
	} {
		t.Run(name, func(t *testing.T) {
			err := Engine{}.Check(t.Context(), tt.spec)
			wantError(t, err, tt.want)
			if !fault.Is(err, fault.Invalid) {
				t.Errorf("got %#v, want a fault of the kind Invalid", err)
			}
		})
	}
}
