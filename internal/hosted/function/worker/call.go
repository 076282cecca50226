package worker

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"strings"
	"time"

	"github.com/dop251/goja"
	"github.com/dop251/goja/parser"
)

// maxCallDepth is how deeply the code's own function calls may nest.
const maxCallDepth = 5000

var promiseType = reflect.TypeFor[*goja.Promise]()

// call is one job's JavaScript runtime, and what it is waiting for.
type call struct {
	*worker
	job *Job
	vm  *goja.Runtime
	// parse and stringify are those of JSON, taken before the code runs and could replace them.
	parse, stringify goja.Callable

	// logged counts the lines that the code has tried to log.
	logged int
	// fetches holds, by the id of each unanswered request, what settles its promise.
	fetches map[int]func(*Response) error
	// timers holds those that have not fired, the earliest first.
	timers    []timer
	lastTimer int64
}

func newCall(w *worker, job *Job) *call {
	c := &call{
		worker:  w,
		job:     job,
		vm:      goja.New(),
		fetches: map[int]func(*Response) error{},
	}
	c.vm.SetMaxCallStackSize(maxCallDepth)
	// A source map's address in a text given to eval would be read as a file.
	c.vm.SetParserOptions(parser.WithDisableSourceMaps)
	builtInJSON := c.vm.Get("JSON").ToObject(c.vm)
	c.parse, _ = goja.AssertFunction(builtInJSON.Get("parse"))
	c.stringify, _ = goja.AssertFunction(builtInJSON.Get("stringify"))
	c.defineGlobals()
	return c
}

// run returns the function's result as JSON, or an error in words for its author.
func (c *call) run(program *goja.Program) (value json.RawMessage, err error) {
	// Reading a value can run the code's own getters, so all of this may throw.
	uncaught := c.vm.Try(func() { value, err = c.evaluate(program) })
	if uncaught != nil {
		err = uncaught
	}

	if errors.As(err, new(*goja.StackOverflowError)) {
		return nil, fmt.Errorf("the function's calls nest deeper than the limit of %d%s", maxCallDepth, lineIn(err.Error()))
	}
	if thrown, ok := errors.AsType[*goja.Exception](err); ok {
		return nil, c.describe(thrown.Value(), thrown.String)
	}
	return value, err
}

func (c *call) evaluate(program *goja.Program) (json.RawMessage, error) {
	function, err := c.load(program)
	if err != nil || c.job.CheckOnly {
		return nil, err
	}
	arguments, err := c.parse(nil, c.vm.ToValue(string(c.job.Arguments)))
	if err != nil {
		return nil, err
	}

	returned, err := function(goja.Undefined(), arguments, c.context())
	if err != nil {
		return nil, err
	}
	result, err := c.settle(returned)
	if err != nil {
		return nil, err
	}

	text, err := c.stringify(nil, result)
	if err != nil || goja.IsUndefined(text) {
		return nil, err
	}
	return json.RawMessage(text.String()), nil
}

// load runs the module's top level, and returns the function that is its default export.
func (c *call) load(program *goja.Program) (goja.Callable, error) {
	if _, err := c.vm.RunProgram(program); err != nil {
		return nil, err
	}
	var exported goja.Value
	if exports, ok := c.vm.Get(exportsName).(*goja.Object); ok {
		exported = exports.Get("default")
	}
	function, ok := goja.AssertFunction(exported)
	if !ok {
		return nil, errors.New("the code needs: export default async function (args, ctx) {…}")
	}
	return function, nil
}

// settle is the event loop. It fires timers and takes answers to fetches until a promise has its outcome, and drops
// whatever is still waiting then. A result that is no promise is returned as it is.
func (c *call) settle(result goja.Value) (goja.Value, error) {
	object, isObject := result.(*goja.Object)
	if !isObject || object.ExportType() != promiseType {
		return result, nil
	}
	promise := object.Export().(*goja.Promise)
	for promise.State() == goja.PromiseStatePending {
		if err := c.takeEvent(); err != nil {
			return nil, err
		}
	}
	if promise.State() == goja.PromiseStateRejected {
		return nil, c.describe(promise.Result(), func() string { return "" })
	}
	return promise.Result(), nil
}

// takeEvent waits for the next timer or the next answer to a fetch, and runs the code that was waiting for it.
func (c *call) takeEvent() error {
	if len(c.timers) == 0 && len(c.fetches) == 0 {
		return fmt.Errorf("the function's promise can never settle, since it waits for nothing; "+
			"it would have run into limits.function_timeout (%s)", c.job.Timeout)
	}
	var due <-chan time.Time
	if len(c.timers) > 0 {
		due = time.After(time.Until(c.timers[0].due))
	}

	select {
	case <-due:
		return c.fireFirstTimer()
	case order := <-c.orders:
		return c.takeAnswer(order.Fetched)
	}
}

// describe gives a thrown value's message, and its line if it is an Error or the trace has one.
func (c *call) describe(thrown goja.Value, trace func() string) error {
	message := "The function threw a value that cannot be shown"
	var stack string
	_ = c.vm.Try(func() { // If showing it throws too, the message above stands.
		shown := c.show(thrown)
		stack = trace()
		message = shown
		// An Error's own stack says where it was made, so it goes first. It starts by repeating the message.
		if object, ok := thrown.(*goja.Object); ok && object.Get("stack") != nil {
			stack = strings.TrimPrefix(object.Get("stack").String(), message) + stack
		}
	})
	return errors.New(message + lineIn(stack))
}

// frame matches a place in the function's own code in a stack trace.
var frame = regexp.MustCompile(regexp.QuoteMeta(sourceName) + `:(\d+):`)

// lineIn returns " (line N)" for the innermost frame of the function's own code, or nothing.
func lineIn(stack string) string {
	if match := frame.FindStringSubmatch(stack); match != nil {
		return " (line " + match[1] + ")"
	}
	return ""
}

// show writes an object as JSON, and anything else as JavaScript would.
func (c *call) show(value goja.Value) string {
	if object, ok := value.(*goja.Object); ok && object.ClassName() != "Error" {
		if text, err := c.stringify(nil, value); err == nil && !goja.IsUndefined(text) {
			return text.String()
		}
	}
	return value.String()
}
