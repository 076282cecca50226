package worker

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/dop251/goja"
	"github.com/dop251/goja/parser"
)

const maxCallDepth = 5000

var promiseType = reflect.TypeFor[*goja.Promise]()

// call is one job's runtime, and what it is waiting for.
type call struct {
	*worker
	job *Job
	vm  *goja.Runtime
	// These are taken before the code runs and could replace them.
	parse, stringify goja.Callable

	logged    int
	fetches   map[int]func(*Response) error
	timers    []timer
	lastTimer int64
}

type timer struct {
	id   int64
	due  time.Time
	fire func() error
}

func newCall(w *worker, job *Job) *call {
	c := &call{worker: w, job: job, vm: goja.New(), fetches: map[int]func(*Response) error{}}
	c.vm.SetMaxCallStackSize(maxCallDepth)
	// A source map's address in a text given to eval would be read as a file.
	c.vm.SetParserOptions(parser.WithDisableSourceMaps)
	builtIn := c.vm.Get("JSON").ToObject(c.vm)
	c.parse, _ = goja.AssertFunction(builtIn.Get("parse"))
	c.stringify, _ = goja.AssertFunction(builtIn.Get("stringify"))
	c.defineGlobals()
	return c
}

func (c *call) run(program *goja.Program) (value json.RawMessage, err error) {
	// Reading a value can run the code's own getters, so all of this may throw.
	if thrown := c.vm.Try(func() { value, err = c.evaluate(program) }); thrown != nil {
		err = thrown
	}
	if errors.As(err, new(*goja.StackOverflowError)) {
		return nil, fmt.Errorf("the function's calls nest deeper than the limit of %d%s", maxCallDepth, lineIn(err.Error()))
	} else if thrown, ok := errors.AsType[*goja.Exception](err); ok {
		return nil, c.describe(thrown.Value(), thrown.String)
	}
	return value, err
}

func (c *call) evaluate(program *goja.Program) (json.RawMessage, error) {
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
	} else if c.job.CheckOnly {
		return nil, nil
	}
	arguments, err := c.parse(nil, c.vm.ToValue(string(c.job.Arguments)))
	if err != nil {
		return nil, err
	}
	result, err := function(goja.Undefined(), arguments, c.context())
	if err == nil {
		result, err = c.settle(result)
	}
	if err == nil {
		result, err = c.stringify(nil, result)
	}
	if err != nil || goja.IsUndefined(result) {
		return nil, err
	}
	return json.RawMessage(result.String()), nil
}

// settle runs timers and takes answers to fetches until a promise has its outcome. What is then still waiting is dropped.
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

func (c *call) takeEvent() error {
	var due <-chan time.Time
	if len(c.timers) > 0 {
		due = time.After(time.Until(c.timers[0].due))
	} else if len(c.fetches) == 0 {
		return fmt.Errorf("the function's promise can never settle, since it waits for nothing; it would have run into limits.function_timeout (%s)", c.job.Timeout)
	}
	select {
	case <-due:
		first := c.timers[0]
		c.timers = slices.Delete(c.timers, 0, 1)
		return first.fire()
	case order := <-c.orders:
		if answer := order.Fetched; answer != nil && c.fetches[answer.ID] != nil {
			defer delete(c.fetches, answer.ID)
			return c.fetches[answer.ID](answer)
		}
		return nil
	}
}

// describe gives a thrown value's message, and its line if it is an Error or the trace has one.
func (c *call) describe(thrown goja.Value, trace func() string) error {
	message, stack := "The function threw a value that cannot be shown", ""
	_ = c.vm.Try(func() { // If showing it throws too, the message above stands.
		message, stack = c.show(thrown), trace()
		if object, ok := thrown.(*goja.Object); ok && object.Get("stack") != nil {
			stack = strings.TrimPrefix(object.Get("stack").String(), message) + stack
		}
	})
	return errors.New(message + lineIn(stack))
}

var frame = regexp.MustCompile(regexp.QuoteMeta(sourceName) + `:(\d+):`)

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
