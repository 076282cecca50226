// Package apiclient calls Tollgate's management API, for the command line, the dashboard and the demo.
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
	// URL is the server's, with no path.
	URL string
	// Credential is an ak_ key, or a JWT for /api.
	Credential string
}

// Error is the server's refusal, with its HTTP status and its own words.
type Error struct {
	api.Problem
}

// maxErrorBody bounds what is read of a refusal, which may come from something that is not Tollgate.
const maxErrorBody = 1 << 20

// Path joins a route's fixed start with further segments, which stay text.
func Path(start string, segments ...string) string {
	for _, segment := range segments {
		start += "/" + url.PathEscape(segment)
	}
	return start
}

// WithQuery adds a query to a path. It takes names and values in turn, and leaves out those whose value is empty.
func WithQuery(path string, pairs ...string) string {
	query := url.Values{}
	for pair := range slices.Chunk(pairs, 2) {
		if value := pair[1]; value != "" {
			query.Set(pair[0], value)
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
func SendBytes[Out any](ctx context.Context, c Client, method, path string, body io.Reader) (Reply[Out], error) {
	response, err := c.Do(ctx, method, path, body)
	if err != nil {
		return Reply[Out]{}, err
	}
	defer response.Body.Close()

	reply := Reply[Out]{Status: response.StatusCode}
	reply.JSON, err = io.ReadAll(response.Body)
	if err != nil {
		return reply, err
	}
	if json.Unmarshal(reply.JSON, &reply.Body) != nil {
		return reply, fmt.Errorf("%s does not answer as Tollgate does", c.URL)
	}
	return reply, nil
}

// Do sends a request, and returns a successful response, whose body the caller closes. A refusal is an *Error.
func (c Client) Do(ctx context.Context, method, path string, body io.Reader) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimSuffix(c.URL, "/")+path, body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+c.Credential)
	request.Header.Set("Content-Type", "application/json")

	response, err := c.HTTP.Do(request)
	if err != nil {
		return nil, c.unreachable(err)
	}
	if response.StatusCode/100 == 2 {
		return response, nil
	}
	defer response.Body.Close()
	return nil, c.refusal(response)
}

// unreachable leaves out the request's path, which may hold an invitation's code.
func (c Client) unreachable(err error) error {
	failure, ok := errors.AsType[*url.Error](err)
	if !ok {
		return err
	}
	return fmt.Errorf(`cannot reach Tollgate at %s (%w). Start it with "tollgate serve", or set TOLLGATE_URL`,
		c.URL, failure.Err)
}

// refusal reads either form of the API's errors.
func (c Client) refusal(response *http.Response) *Error {
	text, _ := io.ReadAll(io.LimitReader(response.Body, maxErrorBody)) // Without a body, the status speaks alone.
	problem := api.Problem{Status: response.StatusCode}
	if json.Unmarshal(text, &problem) != nil {
		var coded api.CodedProblem
		if json.Unmarshal(text, &coded) == nil {
			problem.Message = coded.Detail.Message
		}
	}
	problem.Message = cmp.Or(problem.Message, c.URL+" answered "+response.Status)
	return &Error{Problem: problem}
}
