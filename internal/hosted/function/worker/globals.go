package worker

import (
	"encoding/base64"
	"strings"
	"unicode"

	"github.com/dop251/goja"
)

const (
	// MaxLogLines is how many lines of a run's log are kept.
	MaxLogLines = 100
	// maxLogLine bounds a line on its way to the parent, which cuts it shorter after it has hidden the secrets.
	maxLogLine = 16 << 10
)

// native is a Go function that the code can call. It throws a JavaScript value by panicking with it.
type native = func(goja.FunctionCall) goja.Value

// set gives an object a property. That cannot fail on the plain objects that are made here.
func set[T *goja.Object | native | string | int | bool](object *goja.Object, name string, value T) {
	_ = object.Set(name, value)
}

// defineGlobals adds all that the code gets beyond the language itself.
func (c *call) defineGlobals() {
	console := c.vm.NewObject()
	for _, level := range []string{"log", "info", "debug", "warn", "error"} {
		set(console, level, func(in goja.FunctionCall) goja.Value { return c.log(level, in.Arguments) })
	}

	global := c.vm.GlobalObject()
	set(global, "console", console)
	set(global, "fetch", c.fetch)
	set(global, "setTimeout", c.setTimeout)
	set(global, "clearTimeout", c.clearTimeout)
	set(global, "btoa", c.btoa)
	set(global, "atob", c.atob)
}

// context makes the function's second argument.
func (c *call) context() goja.Value {
	secrets := c.vm.NewObject()
	for name, value := range c.job.Secrets {
		set(secrets, name, value)
	}
	ctx := c.vm.NewObject()
	set(ctx, "secrets", secrets)
	return ctx
}

// log sends a line to the parent at once, so that it is kept even if the job is killed.
func (c *call) log(level string, values []goja.Value) goja.Value {
	c.logged++
	if c.logged > MaxLogLines {
		return goja.Undefined()
	}

	var parts []string
	if level == "warn" || level == "error" {
		parts = append(parts, level+":")
	}
	for _, value := range values {
		parts = append(parts, c.show(value))
	}
	line := strings.Join(parts, " ")
	line = line[:min(len(line), maxLogLine)]
	c.send(Report{Log: &line})
	return goja.Undefined()
}

// btoa and atob take each character for one byte, as browsers do.
func (c *call) btoa(in goja.FunctionCall) goja.Value {
	var data []byte
	for _, char := range in.Argument(0).String() {
		if char > unicode.MaxLatin1 {
			panic(c.vm.NewTypeError("btoa takes Latin-1 characters only"))
		}
		data = append(data, byte(char))
	}
	return c.vm.ToValue(base64.StdEncoding.EncodeToString(data))
}

func (c *call) atob(in goja.FunctionCall) goja.Value {
	unpadded := strings.TrimRight(in.Argument(0).String(), "=")
	data, err := base64.RawStdEncoding.DecodeString(unpadded)
	if err != nil {
		panic(c.vm.NewTypeError("atob was given no base64"))
	}
	chars := make([]rune, len(data))
	for i, b := range data {
		chars[i] = rune(b)
	}
	return c.vm.ToValue(string(chars))
}
