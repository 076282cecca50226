package function

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"unicode/utf8"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/version"
	"github.com/tollgate-mcp/tollgate/internal/hosted/function/worker"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const byteOrderMark = "\ufeff"

// post calls a function that is a URL. It follows no redirect, since the headers hold secrets.
func (r *runner) post(ctx context.Context, arguments wire.Raw) (wire.Raw, error) {
	ctx, cancel := r.withTimeout(ctx)
	defer cancel()
	request, err := newRequest(ctx, http.MethodPost, r.spec.URL, r.spec.Headers, arguments)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", wire.MediaJSON)
	request.Header.Set("Accept", wire.MediaJSON)

	client := http.Client{Transport: r.Open, CheckRedirect: followNoRedirect}
	if r.spec.Guarded {
		client.Transport = r.Guarded
	}
	answer, err := exchange(&client, request, r.Limits.UpstreamMessage)
	switch {
	case err != nil && ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case err != nil:
		return nil, fmt.Errorf("the function's URL %w", err)
	case answer.Status/100 != 2:
		return nil, fmt.Errorf("the function's URL answered HTTP %d: %s", answer.Status, answer.Body)
	case strings.TrimSpace(answer.Body) == "":
		return nil, nil
	}

	body := strings.TrimPrefix(answer.Body, byteOrderMark)
	value, err := wire.ParseRaw([]byte(body), r.Limits.JSONDepth)
	if err != nil || !utf8.Valid(value) {
		return nil, fmt.Errorf("the function's URL did not answer with JSON: %s", answer.Body)
	}
	return value, nil
}

func followNoRedirect(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

func isHTTP(scheme string) bool { return scheme == "http" || scheme == "https" }

func newRequest(
	ctx context.Context, method, url string, headers map[string]string, body []byte,
) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(body))
	if err != nil || !isHTTP(request.URL.Scheme) {
		return nil, errors.New("the URL must start with https:// or http://, and the method be one word")
	}
	request.Header.Set("User-Agent", "tollgate/"+version.String())
	for name, value := range headers {
		request.Header.Set(name, value)
	}
	return request, nil
}

// exchange makes a request, and reads a reply of up to limit bytes. Its error continues the sentence "The server …".
func exchange(client *http.Client, request *http.Request, limit config.Size) (worker.Response, error) {
	reply, err := client.Do(request)
	if err != nil {
		return worker.Response{}, errors.New(upstream.Describe(err))
	}
	defer reply.Body.Close()
	body, err := wire.ReadBody(reply.Body, min(reply.ContentLength, int64(limit)), int64(limit))
	if errors.Is(err, wire.ErrTooLarge) {
		return worker.Response{}, fmt.Errorf("sent more than %s", limit)
	}
	if err != nil {
		return worker.Response{}, errors.New(upstream.Describe(err))
	}

	answer := worker.Response{
		URL:     reply.Request.URL.String(),
		Status:  reply.StatusCode,
		Headers: map[string]string{},
		Body:    string(body),
	}
	for name, values := range reply.Header {
		answer.Headers[strings.ToLower(name)] = strings.Join(values, ", ")
	}
	return answer, nil
}
