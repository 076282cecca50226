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
			if got := stub(func(*Call) {}).record(t, spec, `{"v":`+tt.value+`}`).Error; !strings.Contains(got, tt.want) || tt.want == "" && got != "" {
				t.Errorf("got %q, want %q", got, tt.want)
			}
		})
	}
}

func TestPanicFailsOnlyItsRun(t *testing.T) {
	if got := stub(func(*Call) { panic("a flaw") }).record(t, Spec{}, "{}").Error; got != errPanicked.Error() {
		t.Errorf("got %q", got)
	}
}
