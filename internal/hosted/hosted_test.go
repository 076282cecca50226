package hosted

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// stub is an Engine whose tools all run the same function.
type stub func(*Call)

func (stub) Check(context.Context, Spec) error { return nil }

func (s stub) Prepare(Spec) (Runner, error) { return s, nil }

func (s stub) Run(_ context.Context, call *Call) (wire.Object, error) {
	s(call)
	return wire.ValueResult(nil), nil
}

func (s stub) record(t *testing.T, spec Spec, arguments string) store.Run {
	host := &Host{Engines: map[string]Engine{"": s}, Runs: &Runs{Now: time.Now}, Log: slog.New(slog.DiscardHandler)}
	call := &Call{Arguments: wire.Raw(arguments)}
	if _, err := host.Tool(spec).RunCall(t.Context(), call); err != nil {
		t.Fatal(err)
	}
	return call.Record
}

func times(n int, item string) string { return "[" + strings.Repeat(item+",", n-1) + item + "]" }

func numbered(n int, format string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = fmt.Sprintf(format, i)
	}
	return "[" + strings.Join(items, ",") + "]"
}

func TestOnlyArgumentsThatAreCheapToCheckAreChecked(t *testing.T) {
	const extreme, costly = "exponent beyond", "too much work"
	long := `"` + strings.Repeat("a", 1<<20) + `"`
	for name, tt := range map[string]struct{ schema, value, want string }{
		"huge":             {`{"minimum":0}`, "1e9999999", extreme},
		"tiny":             {`{"items":{"type":"integer"}}`, "[1E-9999999]", extreme},
		"endless exponent": {`{}`, "1e-99999999999999999999", extreme},
		"many digits":      {`{}`, strings.Repeat("9", 401), extreme},
		"in the schema":    {`{"multipleOf":1e-9999999}`, "1", extreme},
		"many parts":       {`{"items":{"allOf":` + times(3000, `{"minimum":0}`) + `}}`, times(1500, "1"), costly},
		"large fractions":  {`{"items":{"multipleOf":3e-400}}`, times(50_000, "7e400"), costly},
		"long enum":        {`{"items":{"enum":` + numbered(5000, "%d") + `}}`, times(1500, "4999"), costly},
		"unique arrays":    {`{"uniqueItems":true}`, numbered(5000, "[%d]"), costly},
		"slow pattern":     {`{"pattern":"a{1000}b"}`, long, costly},
		"slow name":        {`{"patternProperties":{"a{1000}b":{}}}`, "{" + long + ":1}", costly},
		"large patterns":   {`{"allOf":` + times(1000, `{"pattern":"a{1000}"}`) + `}`, "1", "too large"},

		"every float": {`{"items":{"type":"number","maximum":1.8e308}}`, "[5e-324,1.7976931348623157E+308]", ""},
		"many rows":   {`{"items":{"properties":{"id":{"minimum":0},"tag":{"enum":` + numbered(50, `"t%d"`) + `}}}}`, times(20_000, `{"id":1,"tag":"t7"}`), ""},
		"many ids":    {`{"uniqueItems":true}`, numbered(50_000, "%d"), ""},
		"long text":   {`{"pattern":"^[a-z]+$"}`, long, ""},
	} {
		t.Run(name, func(t *testing.T) {
			var spec Spec
			spec.InputSchema = []byte(`{"properties":{"v":` + tt.schema + `}}`)
			got := stub(func(*Call) {}).record(t, spec, `{"v":`+tt.value+`}`).Error
			if tt.want == "" && got != "" {
				t.Errorf("got the error %q, want none", got)
			}
			if !strings.Contains(got, tt.want) {
				t.Errorf("got the error %q, want one with %q", got, tt.want)
			}
		})
	}
}

func TestPanicFailsOnlyItsRun(t *testing.T) {
	got := stub(func(*Call) { panic("a flaw") }).record(t, Spec{}, "{}").Error
	if got != errPanicked.Error() {
		t.Errorf("got the error %q, want %q", got, errPanicked)
	}
}

func TestFaultySchemaIsRefusedWithTheReason(t *testing.T) {
	for schema, want := range map[string]string{
		`[]`:                                   "must describe an object",
		`{"type":"string"}`:                    "must describe an object",
		`{"properties":{"a":{"type":"date"}}}`: "/properties/a/type",
		`{"properties":{"a":{"pattern":"("}}}`: "/properties/a/pattern",
		`{"$ref":"#/$defs/none"}`:              "point into the schema itself",
		`{"allOf":[{"$ref":"#"}]}`:             "refers to itself",
		`{"$dynamicRef":"#a"}`:                 "$dynamicRef, which is not supported",
		`{"$recursiveRef":"#"}`:                "$recursiveRef, which is not supported",
		`{"not":{"$id":"urn:inner"}}`:          "$id, which is not supported",
	} {
		err := CheckSchema(store.Definition{InputSchema: []byte(schema)})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", schema, err, want)
		}
	}
}

func TestArgumentsThatDoNotFitNeverReachTheRunner(t *testing.T) {
	var spec Spec
	spec.InputSchema = []byte(`{"$id":"urn:outer","required":["n"],"properties":{"n":{"$ref":"#/$defs/count"}},
		"$defs":{"count":{"type":"integer"}}}`)
	const misfit = "the arguments do not fit the tool's schema: "
	for arguments, want := range map[string]string{
		`{"n":1}`:   "",
		`null`:      misfit + "missing property 'n'",
		`{"n":"1"}`: misfit + "at '/n': got string, want integer",
	} {
		ran := false
		got := stub(func(*Call) { ran = true }).record(t, spec, arguments).Error
		if got != want || ran != (want == "") {
			t.Errorf("%s: got the error %q (ran: %t), want %q", arguments, got, ran, want)
		}
	}
}

func TestLogIsStoredWithoutSecrets(t *testing.T) {
	spec := Spec{Secrets: map[string]string{"SHORT": `pa"s<s`, "LONG": `pa"s<s-more`, "PADDED": " token\n", "TINY": "abc"}}
	padding := strings.Repeat(".", maxLine-3)
	for name, tt := range map[string]struct{ line, want string }{
		"as it is":           {`is pa"s<s.`, "is [hidden]."},
		"in JSON":            {`"pa\"s<s"`, `"[hidden]"`},
		"in JSON twice":      {`pa\\\"s<s`, "[hidden]"},
		"holding another":    {`pa"s<s-more`, "[hidden]"},
		"without its spaces": {"a token", "a [hidden]"},
		"too short to hide":  {"abc", "abc"},
		"across the cut":     {padding + "token", padding + "[hi"},
		"unfit for Postgres": {"a\x00b\xff", "ab"},
	} {
		got := stub(func(call *Call) { call.Record.Logs = []string{tt.line} }).record(t, spec, "{}").Logs[0]
		if got != tt.want {
			t.Errorf("%s: stored %q, want %q", name, got, tt.want)
		}
	}
}

func TestOnlyTheLatestRunsOfEachHistoryWait(t *testing.T) {
	runs := &Runs{Now: time.Now}
	for i := range keptRuns + 5 {
		runs.Record(store.Run{ServerID: "f", WorkspaceID: "busy", Micros: int64(i)})
	}
	runs.Record(store.Run{ServerID: "f", WorkspaceID: "quiet"})

	waiting := runs.takeUnsaved()
	busy := waiting[history{serverID: "f", workspaceID: "busy"}]
	if len(busy) != keptRuns || busy[0].Micros != 5 {
		t.Errorf("%d runs wait, from number %d; want %d, from number 5", len(busy), busy[0].Micros, keptRuns)
	}
	if quiet := waiting[history{serverID: "f", workspaceID: "quiet"}]; len(quiet) != 1 {
		t.Errorf("%d runs of the other workspace wait, want 1", len(quiet))
	}
}
