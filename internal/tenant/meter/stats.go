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
	// latencies counts calls by the logarithm of their duration, which lets sums be added up and still give percentiles.
	latencies map[int]int64
}

func bucketOf(micros int64) int { return int(math.Log2(float64(max(micros, 1))) * bucketsPerDoubling) }

func (s *Stats) count(bucket int, calls int64) {
	if s.latencies == nil {
		s.latencies = map[int]int64{}
	}
	s.latencies[bucket] += calls
}

func (s *Stats) addCall(call *store.Call) {
	if s.Calls++; call.Outcome != OutcomeOK {
		s.Errors++
	}
	s.count(bucketOf(call.Micros), 1)
}

func (s *Stats) add(other *Stats) {
	s.Calls, s.Errors = s.Calls+other.Calls, s.Errors+other.Errors
	for bucket, calls := range other.latencies {
		s.count(bucket, calls)
	}
}

func (s *Stats) addTotal(total store.Total) {
	s.Calls, s.Errors = s.Calls+total.Calls, s.Errors+total.Errors
	for pair := range strings.FieldsSeq(total.Latencies) {
		// Only asTotal writes these.
		bucketText, callsText, _ := strings.Cut(pair, ":")
		bucket, _ := strconv.Atoi(bucketText)
		calls, _ := strconv.ParseInt(callsText, 10, 64)
		s.count(bucket, calls)
	}
}

func (s *Stats) asTotal(key store.TotalKey) store.Total {
	pairs := make([]string, 0, len(s.latencies))
	for bucket, calls := range s.latencies {
		pairs = append(pairs, strconv.Itoa(bucket)+":"+strconv.FormatInt(calls, 10))
	}
	return store.Total{TotalKey: key, Calls: s.Calls, Errors: s.Errors, Latencies: strings.Join(pairs, " ")}
}

// Percentile returns the duration that this percentage of the calls stayed within, or zero if there were none.
func (s *Stats) Percentile(percent int64) time.Duration {
	var seen int64
	for _, bucket := range slices.Sorted(maps.Keys(s.latencies)) {
		if seen += s.latencies[bucket]; seen*100 >= s.Calls*percent {
			return time.Duration(math.Exp2((float64(bucket)+0.5)/bucketsPerDoubling)) * time.Microsecond
		}
	}
	return 0
}

// statsBy is sums under keys.
type statsBy[K comparable] map[K]*Stats

func (by statsBy[K]) at(key K) *Stats {
	if by[key] == nil {
		by[key] = &Stats{}
	}
	return by[key]
}
