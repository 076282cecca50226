package dashboard

import (
	"errors"
	"io"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// get reads from the API as the visitor. Like the calls below, it returns a zero value once the visit has failed.
func get[Out any](v *visit, path string) Out {
	return upload[Out](v, http.MethodGet, path, http.NoBody)
}

// upload calls a route with a body that is ready.
func upload[Out any](v *visit, method, path string, body io.Reader) (out Out) {
	if v.err != nil {
		return out
	}
	reply, err := apiclient.SendBytes[Out](v.ctx(), v.client, method, path, body)
	v.fail(err)
	return reply.Body
}

// send calls a route with a JSON body.
func send[Out, In any](v *visit, method, path string, body In) (out Out) {
	if v.err != nil {
		return out
	}
	reply, err := apiclient.Send[Out](v.ctx(), v.client, method, path, body)
	v.fail(err)
	return reply.Body
}

func post[Out, In any](v *visit, path string, body In) Out {
	return send[Out](v, http.MethodPost, path, body)
}

func patch[In any](v *visit, path string, body In) { send[none](v, http.MethodPatch, path, body) }

func remove(v *visit, path string) { upload[none](v, http.MethodDelete, path, http.NoBody) }

// refusedAs reports whether err is the API's refusal, of this kind.
func refusedAs(err error, kind fault.Kind) bool {
	refusal, ok := errors.AsType[*apiclient.Error](err)
	return ok && fault.Kind(refusal.Status) == kind
}

// none is a request, an answer or a page that holds nothing.
type none struct{}
