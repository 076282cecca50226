package worker

import (
	"slices"
	"sort"
	"time"

	"github.com/dop251/goja"
)

// timer is a callback that the code gave to setTimeout.
type timer struct {
	id        int64
	due       time.Time
	callback  goja.Callable
	arguments []goja.Value
}

// setTimeout is the code's setTimeout(callback, milliseconds, ...arguments).
func (c *call) setTimeout(in goja.FunctionCall) goja.Value {
	callback, ok := goja.AssertFunction(in.Argument(0))
	if !ok {
		panic(c.vm.NewTypeError("setTimeout needs a function"))
	}
	// No job lives to see a longer wait end, and a huge one would overflow a Duration.
	longest := 2 * c.job.Timeout.Milliseconds()
	milliseconds := min(max(in.Argument(1).ToInteger(), 0), longest)

	c.lastTimer++
	added := timer{
		id:       c.lastTimer,
		due:      time.Now().Add(time.Duration(milliseconds) * time.Millisecond),
		callback: callback,
	}
	if len(in.Arguments) > 2 {
		added.arguments = slices.Clone(in.Arguments[2:])
	}

	// Timers that are due together fire in the order in which they were set.
	place := sort.Search(len(c.timers), func(i int) bool { return c.timers[i].due.After(added.due) })
	c.timers = slices.Insert(c.timers, place, added)
	return c.vm.ToValue(added.id)
}

func (c *call) clearTimeout(in goja.FunctionCall) goja.Value {
	id := in.Argument(0).ToInteger()
	c.timers = slices.DeleteFunc(c.timers, func(t timer) bool { return t.id == id })
	return goja.Undefined()
}

func (c *call) fireFirstTimer() error {
	first := c.timers[0]
	c.timers = slices.Delete(c.timers, 0, 1)
	_, err := first.callback(goja.Undefined(), first.arguments...)
	return err
}
