package main

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/jackc/pgx/v5"
)

// check measures one figure of a fresh Tollgate.
type check struct {
	name, unit string
	rig        rig
	// The figure must stay under target or, with atLeast, reach it.
	target  float64
	atLeast bool
	// measure also returns a remark for the report to print after the figure.
	measure func(context.Context, *tollgate, []endpoint) (value float64, remark string, _ error)
}

// finding is a check's outcome.
type finding struct {
	check
	value  float64
	remark string
}

var checks = []check{
	{
		name:    "transactions that write, on Postgres",
		unit:    "for 100 calls",
		rig:     crowdOf(crowd).onPostgres(),
		target:  5,
		measure: measureWrites,
	},
	{
		name:    "first sign-ins, on Postgres",
		unit:    "a second",
		rig:     rig{people: crowd, newcomers: true, postgres: true},
		target:  1000,
		atLeast: true,
		measure: measureFirstSignIns,
	},
	{
		name:    "adding up the calls of 50,000 people",
		unit:    "% of a core",
		rig:     crowdOf(largeCrowd),
		target:  2,
		measure: measureSumming,
	},
	{
		name:    "memory when idle",
		unit:    "MiB",
		target:  50,
		measure: measureIdle,
	},
	{
		name:    "memory of each of 5,000 idle streams",
		unit:    "KiB",
		target:  64,
		measure: measureStreams,
	},
	{
		name:    "memory growth over 1,000,000 calls",
		unit:    "%",
		target:  10,
		measure: measureGrowth,
	},
}

func (c check) run(ctx context.Context, opts options) (finding, error) {
	gateway, to, err := startTollgate(ctx, opts, c.rig)
	if err != nil {
		return finding{}, err
	}
	defer gateway.stop()
	time.Sleep(settleTime)
	value, remark, err := c.measure(ctx, gateway, to)
	return finding{check: c, value: value, remark: remark}, err
}

func (f finding) String() string {
	bound := "under"
	met := f.value < f.target
	if f.atLeast {
		bound = "at least"
		met = f.value >= f.target
	}
	return fmt.Sprintf("%s: %s %s%s. Target %s %.0f: %s",
		f.name, figure(f.value, 2), f.unit, f.remark, bound, f.target, verdict(f.value, met))
}

// callInTurn has everyone make so many small calls, one person after another.
func callInTurn(ctx context.Context, everyone []endpoint, callsEach int) (calls int, _ error) {
	clients := newLoad(everyone, echoCall(mergedName(0, 0), smallText), manyConnections)
	defer clients.close()
	latencies, err := clients.run(ctx, time.Hour, int64(callsEach*len(everyone)))
	return len(latencies), err
}

// measureWrites counts the ids that Postgres gives out, since only a transaction that writes takes one.
func measureWrites(ctx context.Context, gateway *tollgate, everyone []endpoint) (float64, string, error) {
	const callsEach = 10
	conn, err := pgx.Connect(ctx, gateway.databaseURL())
	if err != nil {
		return 0, "", err
	}
	defer conn.Close(ctx)
	nextID := func() (id float64, err error) {
		err = conn.QueryRow(ctx, `SELECT pg_snapshot_xmax(pg_current_snapshot())::text::float8`).Scan(&id)
		return id, err
	}

	before, err := nextID()
	if err != nil {
		return 0, "", err
	}
	calls, err := callInTurn(ctx, everyone, callsEach)
	if err != nil {
		return 0, "", err
	}
	time.Sleep(settleTime)
	after, err := nextID()
	return 100 * (after - before) / float64(calls), fmt.Sprintf(" (%.0f in all)", after-before), err
}

// measureFirstSignIns times everyone's first call, which makes their account and binds their license.
func measureFirstSignIns(ctx context.Context, _ *tollgate, everyone []endpoint) (float64, string, error) {
	began := time.Now()
	calls, err := callInTurn(ctx, everyone, 1)
	return float64(calls) / time.Since(began).Seconds(), "", err
}

// measureSumming finds what the rounds are too short to include: the adding up of call records, which Tollgate does
// once in five minutes or when a report is asked for. Everyone has called once a minute.
func measureSumming(ctx context.Context, gateway *tollgate, everyone []endpoint) (float64, string, error) {
	const minutes = 5
	calls, err := callInTurn(ctx, everyone, minutes)
	if err != nil {
		return 0, "", err
	}
	time.Sleep(settleTime)

	before := gateway.cpuSeconds()
	// A report of a day with no calls costs nothing but the adding up.
	path := workspacesPath + callWorkspace + "/analytics?from=2020-01-01&to=2020-01-02"
	_, err = gateway.send(ctx, gateway.adminKey, http.MethodGet, path, "")
	used := gateway.cpuSeconds() - before
	return 100 * used / (minutes * time.Minute).Seconds(), fmt.Sprintf(" (%.1f s for %d calls)", used, calls), err
}
