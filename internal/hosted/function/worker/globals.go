package worker

import (
	"encoding/base64"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/dop251/goja"
)

const (
	// MaxLogLines is how many of a run's lines are kept. The parent cuts each shorter, after it has hidden the secrets.
	MaxLogLines = 100
	maxLogLine  = 16 << 10
)

type native = func(goja.FunctionCall) goja.Value

// set cannot fail on the plain objects that are made here.
func set[T *goja.Object | native | string | int | bool](object *goja.Object, name string, value T) {
	_ = object.Set(name, value)
}

func (c *call) defineGlobals() {
	global, console := c.vm.GlobalObject(), c.vm.NewObject()
	for _, level := range []string{"log", "info", "debug", "warn", "error"} {
		set(console, level, func(in goja.FunctionCall) goja.Value { return c.log(level, in.Arguments) })
	}
	set(global, "console", console)
	set(global, "fetch", c.fetch)
	set(global, "setTimeout", c.setTimeout)
	set(global, "clearTimeout", c.clearTimeout)
	set(global, "btoa", c.btoa)
	set(global, "atob", c.atob)
}

func (c *call) context() goja.Value {
	ctx, secrets := c.vm.NewObject(), c.vm.NewObject()
	for name, value := range c.job.Secrets {
		set(secrets, name, value)
	}
	set(ctx, "secrets", secrets)
	return ctx
}

func (c *call) log(level string, values []goja.Value) goja.Value {
	if c.logged++; c.logged <= MaxLogLines {
		var parts []string
		if level == "warn" || level == "error" {
			parts = append(parts, level+":")
		}
		for _, value := range values {
			parts = append(parts, c.show(value))
		}
		line := strings.Join(parts, " ")
		c.send(Report{Log: new(line[:min(len(line), maxLogLine)])})
	}
	return goja.Undefined()
}

func (c *call) setTimeout(in goja.FunctionCall) goja.Value {
	callback, ok := goja.AssertFunction(in.Argument(0))
	if !ok {
		panic(c.vm.NewTypeError("setTimeout needs a function"))
	}
	c.lastTimer++
	wait, further := min(max(in.Argument(1).ToInteger(), 0), 2*c.job.Timeout.Milliseconds()), slices.Clone(in.Arguments[min(2, len(in.Arguments)):])
	added := timer{id: c.lastTimer, due: time.Now().Add(time.Duration(wait) * time.Millisecond), fire: func() error {
		_, err := callback(goja.Undefined(), further...)
		return err
	}}
	place, _ := slices.BinarySearchFunc(c.timers, added, func(a, b timer) int { return a.due.Compare(b.due.Add(1)) })
	c.timers = slices.Insert(c.timers, place, added)
	return c.vm.ToValue(added.id)
}

func (c *call) clearTimeout(in goja.FunctionCall) goja.Value {
	id := in.Argument(0).ToInteger()
	c.timers = slices.DeleteFunc(c.timers, func(t timer) bool { return t.id == id })
	return goja.Undefined()
}

// btoa and atob take each character for one byte, as browsers do.
func (c *call) btoa(in goja.FunctionCall) goja.Value {
	var data []byte
	for _, char := range in.Argument(0).String() {
		if data = append(data, byte(char)); char > 0xff {
			panic(c.vm.NewTypeError("btoa takes Latin-1 characters only"))
		}
	}
	return c.vm.ToValue(base64.StdEncoding.EncodeToString(data))
}

func (c *call) atob(in goja.FunctionCall) goja.Value {
	data, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(in.Argument(0).String(), "="))
	if err != nil {
		panic(c.vm.NewTypeError("atob was given no base64"))
	}
	chars := make([]rune, len(data))
	for i, b := range data {
		chars[i] = rune(b)
	}
	return c.vm.ToValue(string(chars))
}

func isAbsent(value goja.Value) bool {
	return value == nil || goja.IsUndefined(value) || goja.IsNull(value)
}

func (c *call) fetch(in goja.FunctionCall) goja.Value {
	c.lastFetch++
	request := Request{ID: c.lastFetch, URL: in.Argument(0).String(), Method: http.MethodGet, Headers: map[string]string{}}
	if options, ok := in.Argument(1).(*goja.Object); ok {
		if method := options.Get("method"); !isAbsent(method) {
			request.Method = strings.ToUpper(method.String())
		}
		if body := options.Get("body"); goja.IsString(body) {
			request.Body = body.String()
		} else if !isAbsent(body) {
			panic(c.vm.NewTypeError("fetch takes a string as its body. Use JSON.stringify"))
		}
		if headers, ok := options.Get("headers").(*goja.Object); ok {
			for _, name := range headers.Keys() {
				request.Headers[name] = headers.Get(name).String()
			}
		}
	}
	// The error is made now, so that it has the line of this call.
	failure := c.vm.NewTypeError("")
	promise, resolve, reject := c.vm.NewPromise()
	c.fetches[request.ID] = func(answer *Response) error {
		if answer.Error == "" {
			return resolve(c.response(answer))
		}
		set(failure, "message", "fetch failed: "+answer.Error)
		return reject(failure)
	}
	c.send(Report{Fetch: &request})
	return c.vm.ToValue(promise)
}

func (c *call) response(answer *Response) *goja.Object {
	response, headers := c.vm.NewObject(), c.vm.NewObject()
	set(headers, "get", func(in goja.FunctionCall) goja.Value {
		if value, ok := answer.Headers[strings.ToLower(in.Argument(0).String())]; ok {
			return c.vm.ToValue(value)
		}
		return goja.Null()
	})
	set(response, "ok", answer.Status/100 == 2)
	set(response, "status", answer.Status)
	set(response, "statusText", http.StatusText(answer.Status))
	set(response, "url", answer.URL)
	set(response, "headers", headers)
	body := c.vm.ToValue(answer.Body)
	set(response, "text", func(goja.FunctionCall) goja.Value { return c.settled(body, nil) })
	set(response, "json", func(goja.FunctionCall) goja.Value { return c.settled(c.parse(nil, body)) })
	return response
}

// settled returns a promise that has its outcome already.
func (c *call) settled(value goja.Value, err error) goja.Value {
	promise, settle, reject := c.vm.NewPromise()
	if thrown, ok := errors.AsType[*goja.Exception](err); ok {
		value, settle = thrown.Value(), reject
	}
	if err := settle(value); err != nil {
		panic(err)
	}
	return c.vm.ToValue(promise)
}
