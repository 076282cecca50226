// Package apiclient calls Tollgate's management API, for the command line and the demo.
package apiclient

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
)

// Client calls one server with one credential.
type Client struct {
	HTTP *http.Client
	URL  string
	// Credential is an ak_ key, or a JWT for /api.
	Credential string
}

// Error is the server's refusal.
type Error struct {
	Status int
	api.Problem
}

// Path joins a route's fixed start with further segments, which stay text.
func Path(start string, segments ...string) string {
	for _, segment := range segments {
		start += "/" + url.PathEscape(segment)
	}
	return start
}

// WithQuery takes names and values in turn, and leaves out the empty ones.
func WithQuery(path string, pairs ...string) string {
	query := url.Values{}
	for pair := range slices.Chunk(pairs, 2) {
		if pair[1] != "" {
			query.Set(pair[0], pair[1])
		}
	}
	if len(query) == 0 {
		return path
	}
	return path + "?" + query.Encode()
}

// Reply is a successful answer.
type Reply[Body any] struct {
	Body   Body
	Status int
	// JSON is the body as it arrived.
	JSON []byte
}

// Get reads from a route.
func Get[Out any](ctx context.Context, c Client, path string) (Reply[Out], error) {
	return SendBytes[Out](ctx, c, http.MethodGet, path, http.NoBody)
}

// Delete calls a route that removes something.
func Delete(ctx context.Context, c Client, path string) (Reply[api.Success], error) {
	return SendBytes[api.Success](ctx, c, http.MethodDelete, path, http.NoBody)
}

// Send calls a route with a JSON body.
func Send[Out, In any](ctx context.Context, c Client, method, path string, body In) (Reply[Out], error) {
	encoded, err := json.Marshal(body)
	if err != nil {
		return Reply[Out]{}, err
	}
	return SendBytes[Out](ctx, c, method, path, bytes.NewReader(encoded))
}

// SendBytes calls a route with a body that is ready.
func SendBytes[Out any](ctx context.Context, c Client, method, path string, body io.Reader) (reply Reply[Out], err error) {
	response, err := c.Do(ctx, method, path, body)
	if err != nil {
		return reply, err
	}
	defer response.Body.Close()
	reply.Status = response.StatusCode
	if reply.JSON, err = io.ReadAll(response.Body); err != nil {
		return reply, err
	}
	if json.Unmarshal(reply.JSON, &reply.Body) != nil {
		return reply, fmt.Errorf("%s does not answer as Tollgate does", c.URL)
	}
	return reply, nil
}

// Do returns a successful response, whose body the caller closes, or an *Error.
func (c Client) Do(ctx context.Context, method, path string, body io.Reader) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimSuffix(c.URL, "/")+path, body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+c.Credential)
	request.Header.Set("Content-Type", "application/json")
	response, err := c.HTTP.Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return nil, fmt.Errorf("cannot reach Tollgate at %s (%w). Start it with \"tollgate serve\", or set TOLLGATE_URL", c.URL, failure.Err)
	} else if err != nil || response.StatusCode/100 == 2 {
		return response, err
	}
	defer response.Body.Close()
	refusal := &Error{Status: response.StatusCode}
	text, _ := io.ReadAll(io.LimitReader(response.Body, 1<<20)) // Without a body, the status speaks alone.
	var coded api.CodedProblem
	if json.Unmarshal(text, &refusal.Problem) != nil && json.Unmarshal(text, &coded) == nil {
		refusal.Message = coded.Detail.Message
	}
	refusal.Message = cmp.Or(refusal.Message, c.URL+" answered "+response.Status)
	return nil, refusal
}
