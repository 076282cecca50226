package meter

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// bucketsPerDoubling makes a percentile right to within 4.5%.
const bucketsPerDoubling = 8

// Stats sums some calls. Its zero value is none.
type Stats struct {
	Calls, Errors int64
	// latencies counts calls by the logarithm of their duration.
	// That lets sums be added up and still give percentiles.
	latencies map[int]int64
}

// bucketOf returns the place in Stats.latencies of a call that took so many microseconds.
func bucketOf(micros int64) int {
	doublings := math.Log2(float64(max(micros, 1)))
	return int(doublings * bucketsPerDoubling)
}

// middleOf returns the duration that stands for all the calls in a bucket.
func middleOf(bucket int) time.Duration {
	doublings := (float64(bucket) + 0.5) / bucketsPerDoubling
	return time.Duration(math.Exp2(doublings)) * time.Microsecond
}

func (s *Stats) count(bucket int, calls int64) {
	if s.latencies == nil {
		s.latencies = map[int]int64{}
	}
	s.latencies[bucket] += calls
}

func (s *Stats) addCall(call *store.Call) {
	s.Calls++
	if call.Outcome != OutcomeOK {
		s.Errors++
	}
	s.count(bucketOf(call.Micros), 1)
}

func (s *Stats) add(other *Stats) {
	s.Calls += other.Calls
	s.Errors += other.Errors
	for bucket, calls := range other.latencies {
		s.count(bucket, calls)
	}
}

func (s *Stats) addTotal(total store.Total) {
	s.Calls += total.Calls
	s.Errors += total.Errors
	for pair := range strings.FieldsSeq(total.Latencies) {
		// Only asTotal writes these, so they always parse.
		bucketText, callsText, _ := strings.Cut(pair, ":")
		bucket, _ := strconv.Atoi(bucketText)
		calls, _ := strconv.ParseInt(callsText, 10, 64)
		s.count(bucket, calls)
	}
}

// asTotal returns the stats as they are stored. The latencies become pairs of bucket and count, such as "96:3 97:1".
func (s *Stats) asTotal(key store.TotalKey) store.Total {
	pairs := make([]string, 0, len(s.latencies))
	for bucket, calls := range s.latencies {
		pairs = append(pairs, strconv.Itoa(bucket)+":"+strconv.FormatInt(calls, 10))
	}
	return store.Total{
		TotalKey:  key,
		Calls:     s.Calls,
		Errors:    s.Errors,
		Latencies: strings.Join(pairs, " "),
	}
}

// Percentile returns the duration that this percentage of the calls stayed within, or zero if there were none.
func (s *Stats) Percentile(percent int64) time.Duration {
	var seen int64
	for _, bucket := range slices.Sorted(maps.Keys(s.latencies)) {
		seen += s.latencies[bucket]
		if seen*100 >= s.Calls*percent {
			return middleOf(bucket)
		}
	}
	return 0
}

// statsBy is sums under keys.
type statsBy[K comparable] map[K]*Stats

// at returns the sum under a key, and starts one if there is none.
func (by statsBy[K]) at(key K) *Stats {
	if by[key] == nil {
		by[key] = &Stats{}
	}
	return by[key]
}
