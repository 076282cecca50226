package function

import (
	"context"
	"fmt"
	"net/http"
	"sync"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/hosted/function/worker"
)

const (
	// maxFetches is how many requests one run may make.
	maxFetches = 100
	// parallelFetches replies of up to maxFetched bytes each are the most that one run makes the server hold.
	parallelFetches = 6
	maxFetched      = 8 * config.MiB
)

// fetcher makes the requests that one run's code asks for. They all go through the address guard, even if an
// administrator wrote the code, since a caller's arguments may choose the URL.
type fetcher struct {
	*Engine
	// ctx ends with the run.
	ctx     context.Context
	process *process
	running sync.WaitGroup
	// turns holds one value for each request that is under way. It is made at the first fetch.
	turns chan struct{}
	// started counts the requests, and sent the bytes of their bodies. Only start uses them.
	started, sent int
}

// start makes a request in the background, and sends the answer to the worker. A request past a limit ends the run.
func (f *fetcher) start(wanted worker.Request) {
	f.started++
	f.sent += len(wanted.Body)
	if f.started > maxFetches || f.sent > int(f.Limits.RequestBody) {
		f.process.kill(fmt.Errorf(
			"the function made more than %d fetches, or sent more than %s (limits.request_body) with them",
			maxFetches, f.Limits.RequestBody))
		return
	}
	if f.turns == nil {
		f.turns = make(chan struct{}, parallelFetches)
	}

	f.running.Go(func() {
		f.turns <- struct{}{}
		defer func() { <-f.turns }()
		answer, err := f.fetch(wanted)
		answer.ID = wanted.ID
		if err != nil {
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
		return worker.Response{}, fmt.Errorf("the server %w", err)
	}
	return answer, nil
}
