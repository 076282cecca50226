package function

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/version"
	"github.com/tollgate-mcp/tollgate/internal/hosted/function/worker"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	maxFetches = 100
	// parallelFetches and maxFetched bound what one run makes the server itself hold.
	parallelFetches = 6
	maxFetched      = 8 * config.MiB
)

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
	client := http.Client{Transport: r.Open, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	if r.spec.Guarded {
		client.Transport = r.Guarded
	}
	answer, err := exchange(&client, request, r.Limits.UpstreamMessage)
	switch {
	case err != nil:
		return nil, cmp.Or(context.Cause(ctx), fmt.Errorf("the function's URL %w", err))
	case answer.Status/100 != 2:
		return nil, fmt.Errorf("the function's URL answered HTTP %d: %s", answer.Status, answer.Body)
	case strings.TrimSpace(answer.Body) == "":
		return nil, nil
	}
	value, err := wire.ParseRaw([]byte(strings.TrimPrefix(answer.Body, "\ufeff")), r.Limits.JSONDepth)
	if err != nil || !utf8.Valid(value) {
		return nil, fmt.Errorf("the function's URL did not answer with JSON: %s", answer.Body)
	}
	return value, nil
}

func newRequest(ctx context.Context, method, url string, headers map[string]string, body []byte) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(body))
	if err != nil || request.URL.Scheme != "http" && request.URL.Scheme != "https" {
		return nil, errors.New("the URL must start with https:// or http://, and the method be one word")
	}
	request.Header.Set("User-Agent", "tollgate/"+version.String())
	for name, value := range headers {
		request.Header.Set(name, value)
	}
	return request, nil
}

// exchange's error continues the sentence "The server …".
func exchange(client *http.Client, request *http.Request, limit config.Size) (worker.Response, error) {
	reply, err := client.Do(request)
	if err != nil {
		return worker.Response{}, errors.New(upstream.Describe(err))
	}
	defer reply.Body.Close()
	body, err := wire.ReadBody(reply.Body, min(reply.ContentLength, int64(limit)), int64(limit))
	if errors.Is(err, wire.ErrTooLarge) {
		return worker.Response{}, fmt.Errorf("sent more than %s", limit)
	} else if err != nil {
		return worker.Response{}, errors.New(upstream.Describe(err))
	}
	answer := worker.Response{URL: reply.Request.URL.String(), Status: reply.StatusCode, Headers: map[string]string{}, Body: string(body)}
	for name, values := range reply.Header {
		answer.Headers[strings.ToLower(name)] = strings.Join(values, ", ")
	}
	return answer, nil
}

// fetcher makes one run's requests, through the guard whoever wrote the code.
type fetcher struct {
	*Engine
	ctx     context.Context
	process *process
	running sync.WaitGroup
	turns   chan struct{}
	// started and sent count the requests and their bodies' bytes.
	started, sent int
}

func (f *fetcher) start(wanted worker.Request) {
	if f.started, f.sent = f.started+1, f.sent+len(wanted.Body); f.started > maxFetches || f.sent > int(f.Limits.RequestBody) {
		f.process.kill(fmt.Errorf("the function made more than %d fetches, or sent more than %s (limits.request_body) with them", maxFetches, f.Limits.RequestBody))
		return
	} else if f.turns == nil {
		f.turns = make(chan struct{}, parallelFetches)
	}
	f.running.Go(func() {
		f.turns <- struct{}{}
		defer func() { <-f.turns }()
		answer, err := f.fetch(wanted)
		if answer.ID = wanted.ID; err != nil {
			answer.Error = err.Error()
		}
		if f.ctx.Err() == nil {
			_ = f.process.send(worker.Order{Fetched: &answer}) // If the worker has ended, the next read finds it.
		}
	})
}

func (f *fetcher) fetch(wanted worker.Request) (worker.Response, error) {
	request, err := newRequest(f.ctx, wanted.Method, wanted.URL, wanted.Headers, []byte(wanted.Body))
	if err != nil {
		return worker.Response{}, err
	}
	answer, err := exchange(&http.Client{Transport: f.Guarded}, request, maxFetched)
	if err != nil {
		err = fmt.Errorf("the server %w", err)
	}
	return answer, err
}
