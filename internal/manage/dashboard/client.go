package dashboard

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"net/http"
	"strconv"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// inProcess hands a request to the API with no network between.
type inProcess struct{ api http.Handler }

func (p inProcess) RoundTrip(request *http.Request) (*http.Response, error) {
	reply := &heldReply{header: http.Header{}}
	p.api.ServeHTTP(reply, request.Clone(request.Context()))
	return &http.Response{StatusCode: cmp.Or(reply.status, http.StatusOK), Header: reply.header, Body: io.NopCloser(&reply.Buffer)}, nil
}

type heldReply struct {
	bytes.Buffer
	header http.Header
	status int
}

func (r *heldReply) Header() http.Header { return r.header }

func (r *heldReply) WriteHeader(status int) { r.status = status }

func get[Out any](v *visit, path string) Out {
	return upload[Out](v, http.MethodGet, path, http.NoBody)
}

func upload[Out any](v *visit, method, path string, body io.Reader) (out Out) {
	if v.err != nil {
		return out
	}
	reply, err := apiclient.SendBytes[Out](v.ctx(), v.client, method, path, body)
	v.fail(err)
	return reply.Body
}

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

func refusedAs(err error, kind fault.Kind) bool {
	refusal, ok := errors.AsType[*apiclient.Error](err)
	return ok && fault.Kind(refusal.Status) == kind
}

// none is a request, an answer or a page that holds nothing.
type none struct{}

const (
	offsetParam = "offset"
	pageSize    = 50
)

// listing is one page of a list, with the URLs of its neighbours.
type listing[T any] struct {
	Items          []T
	Previous, Next string
}

func (v *visit) offset() int {
	offset, _ := strconv.ParseInt(v.Query(offsetParam), 10, 31) // Nonsense gives the first page.
	return max(0, int(offset))
}

// paged asks the API for this page, and for one item more, which shows whether another follows.
func (v *visit) paged(path string, pairs ...string) string {
	return apiclient.WithQuery(path, append(pairs, "limit", strconv.Itoa(pageSize+1), "offset", strconv.Itoa(v.offset()))...)
}

// pageFrom takes the items from the visit's offset on.
func pageFrom[T any](v *visit, items []T) listing[T] {
	page := listing[T]{Items: items[:min(len(items), pageSize)]}
	if len(items) > pageSize {
		page.Next = v.With(offsetParam, strconv.Itoa(v.offset()+pageSize))
	}
	if v.offset() > 0 {
		if len(items) == 0 && v.typed == nil {
			v.redirect = v.With(offsetParam, "") // The list has grown shorter.
		}
		page.Previous = v.With(offsetParam, strconv.Itoa(max(0, v.offset()-pageSize)))
	}
	return page
}

// pageIn takes a list that the API gives whole.
func pageIn[T any](v *visit, all []T) listing[T] { return pageFrom(v, all[min(len(all), v.offset()):]) }
