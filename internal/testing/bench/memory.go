package main

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"
)

// memoryCheck measures one figure of a fresh Tollgate, which must stay under a target.
type memoryCheck struct {
	name, unit string
	target     float64
	measure    func(context.Context, *tollgate, endpoint) (value float64, remark string, _ error)
}

// finding is a memoryCheck's outcome.
type finding struct {
	memoryCheck
	value  float64
	remark string
}

var memoryChecks = []memoryCheck{
	{"memory when idle", "MiB", 50, measureIdle},
	{"memory of each of 5,000 idle streams", "KiB", 64, measureStreams},
	{"memory growth over 1,000,000 calls", "%", 10, measureGrowth},
}

func (c memoryCheck) run(ctx context.Context, opts options) (finding, error) {
	gateway, to, err := startTollgate(ctx, opts, rig{})
	if err != nil {
		return finding{}, err
	}
	defer gateway.stop()
	time.Sleep(settleTime)
	value, remark, err := c.measure(ctx, gateway, to[0])
	return finding{c, value, remark}, err
}

func measureIdle(_ context.Context, gateway *tollgate, _ endpoint) (float64, string, error) {
	return gateway.memoryMiB(residentMemory), fmt.Sprintf(" (%.1f MiB is its own, and the rest is mapped from the binary)", gateway.memoryMiB(privateMemory)), nil
}

func measureStreams(ctx context.Context, gateway *tollgate, to endpoint) (float64, string, error) {
	const streams = 5000
	ctx, hangUp := context.WithTimeout(ctx, 2*time.Minute)
	defer hangUp()
	before := gateway.memoryMiB(residentMemory)
	for range streams {
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, to.url, http.NoBody)
		if err != nil {
			return 0, "", err
		}
		request.Header = http.Header{"Accept": {"text/event-stream"}, "Authorization": {"Bearer " + to.bearer}}
		reply, err := http.DefaultClient.Do(request) //nolint:bodyclose // hangUp ends them all.
		if err != nil {
			return 0, "", err
		} else if reply.StatusCode != http.StatusOK {
			return 0, "", fmt.Errorf("a stream got %s", reply.Status)
		}
	}
	// A change sends every stream through the gate again.
	if _, err := gateway.send(ctx, gateway.adminKey, http.MethodPost, "/api/keys", ""); err != nil {
		return 0, "", err
	}
	time.Sleep(2 * settleTime)
	return (gateway.memoryMiB(peakMemory) - before) * 1024 / streams, "", nil
}

// measureGrowth compares the median of the last third of the run with that of the first, since memory swings with each collection.
func measureGrowth(ctx context.Context, gateway *tollgate, to endpoint) (float64, string, error) {
	const calls, samples = 1_000_000, 25
	clients := newLoad([]endpoint{to}, echoCall(mergedName(0, 0), smallText), 32)
	defer clients.close()
	var resident []float64
	for range samples {
		if _, err := clients.run(ctx, time.Minute, calls/samples); err != nil {
			return 0, "", err
		}
		resident = append(resident, gateway.memoryMiB(residentMemory))
	}
	first, last := percentile(slices.Clone(resident[:samples/3]), 50), percentile(resident[samples-samples/3:], 50)
	return 100 * (last - first) / first, fmt.Sprintf(" (%s MiB, then %s MiB)", figure(first, 1), figure(last, 1)), nil
}
