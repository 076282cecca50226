package main

import (
	"context"
	"fmt"
	"net/http"
	"time"
)

func measureIdle(_ context.Context, gateway *tollgate, _ []endpoint) (float64, string, error) {
	resident := gateway.memoryMiB(residentMemory)
	own := gateway.memoryMiB(privateMemory)
	return resident, fmt.Sprintf(" (%.1f MiB is its own, and the rest is mapped from the binary)", own), nil
}

// measureStreams opens many streams, and returns by how many KiB each has raised the peak.
func measureStreams(ctx context.Context, gateway *tollgate, to []endpoint) (float64, string, error) {
	const streams = 5000
	ctx, hangUp := context.WithTimeout(ctx, 2*time.Minute)
	defer hangUp()
	before := gateway.memoryMiB(residentMemory)
	for range streams {
		if err := openStream(ctx, to[0]); err != nil {
			return 0, "", err
		}
	}

	// A change to the person's license sends each of the streams through the gate again.
	_, err := gateway.send(ctx, gateway.adminKey, http.MethodPatch, "/api/licenses/"+email, `{"note":"changed"}`)
	if err != nil {
		return 0, "", err
	}
	time.Sleep(2 * settleTime)
	grownKiB := (gateway.memoryMiB(peakMemory) - before) * kibPerMiB
	return grownKiB / streams, "", nil
}

// openStream opens a standing stream, which stays open until ctx ends.
func openStream(ctx context.Context, to endpoint) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, to.url, http.NoBody)
	if err != nil {
		return err
	}
	request.Header.Set("Accept", "text/event-stream")
	request.Header.Set("Authorization", "Bearer "+to.bearer)
	reply, err := http.DefaultClient.Do(request) //nolint:bodyclose // The end of ctx closes it.
	if err != nil {
		return err
	}
	if reply.StatusCode != http.StatusOK {
		return fmt.Errorf("a stream got %s", reply.Status)
	}
	return nil
}

// measureGrowth returns by how many percent memory grows under load. Memory swings with each garbage collection,
// so it compares the median of the last third of the run with that of the first.
func measureGrowth(ctx context.Context, gateway *tollgate, to []endpoint) (float64, string, error) {
	const (
		calls   = 1_000_000
		samples = 25
		third   = samples / 3
	)
	clients := newLoad(to, echoCall(mergedName(0, 0), smallText), manyConnections)
	defer clients.close()
	var resident []float64
	for range samples {
		if _, err := clients.run(ctx, time.Minute, calls/samples); err != nil {
			return 0, "", err
		}
		resident = append(resident, gateway.memoryMiB(residentMemory))
	}

	first := percentile(resident[:third], median)
	last := percentile(resident[samples-third:], median)
	remark := fmt.Sprintf(" (%s MiB, then %s MiB)", figure(first, 1), figure(last, 1))
	return 100 * (last - first) / first, remark, nil
}
