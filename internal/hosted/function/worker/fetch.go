package worker

import (
	"errors"
	"net/http"
	"strings"

	"github.com/dop251/goja"
)

// fetch is the code's fetch(url, options). It asks the parent to make the request, and returns a promise of the answer.
func (c *call) fetch(in goja.FunctionCall) goja.Value {
	c.lastFetch++
	request := Request{
		ID:      c.lastFetch,
		URL:     in.Argument(0).String(),
		Method:  http.MethodGet,
		Headers: map[string]string{},
	}
	if options, ok := in.Argument(1).(*goja.Object); ok {
		c.applyOptions(&request, options)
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

// applyOptions reads the options that fetch knows: method, body and headers.
func (c *call) applyOptions(request *Request, options *goja.Object) {
	if method := options.Get("method"); !isAbsent(method) {
		request.Method = strings.ToUpper(method.String())
	}
	if body := options.Get("body"); !isAbsent(body) {
		if !goja.IsString(body) {
			panic(c.vm.NewTypeError("fetch takes a string as its body. Use JSON.stringify"))
		}
		request.Body = body.String()
	}
	if headers, ok := options.Get("headers").(*goja.Object); ok {
		for _, name := range headers.Keys() {
			request.Headers[name] = headers.Get(name).String()
		}
	}
}

func isAbsent(value goja.Value) bool {
	return value == nil || goja.IsUndefined(value) || goja.IsNull(value)
}

// takeAnswer settles the promise of a fetch. It ignores an answer to an earlier job's.
func (c *call) takeAnswer(answer *Response) error {
	if answer == nil {
		return nil
	}
	settle, awaited := c.fetches[answer.ID]
	if !awaited {
		return nil
	}
	delete(c.fetches, answer.ID)
	return settle(answer)
}

// response makes the object that fetch resolves to. It has the most used members of a browser's Response.
func (c *call) response(answer *Response) *goja.Object {
	headers := c.vm.NewObject()
	set(headers, "get", func(in goja.FunctionCall) goja.Value {
		name := strings.ToLower(in.Argument(0).String())
		if value, ok := answer.Headers[name]; ok {
			return c.vm.ToValue(value)
		}
		return goja.Null()
	})

	body := c.vm.ToValue(answer.Body)
	response := c.vm.NewObject()
	set(response, "ok", answer.Status/100 == 2)
	set(response, "status", answer.Status)
	set(response, "statusText", http.StatusText(answer.Status))
	set(response, "url", answer.URL)
	set(response, "headers", headers)
	set(response, "text", func(goja.FunctionCall) goja.Value { return c.settled(body, nil) })
	set(response, "json", func(goja.FunctionCall) goja.Value { return c.settled(c.parse(nil, body)) })
	return response
}

// settled returns a promise that has its outcome already: what was thrown, if err says so, and else the value.
func (c *call) settled(value goja.Value, err error) goja.Value {
	promise, resolve, reject := c.vm.NewPromise()
	if thrown, ok := errors.AsType[*goja.Exception](err); ok {
		err = reject(thrown.Value())
	} else {
		err = resolve(value)
	}
	if err != nil {
		panic(err)
	}
	return c.vm.ToValue(promise)
}
