package store

import (
	"context"
	"fmt"
	"hash/maphash"
	"slices"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/flight"
)

const (
	// missesBeforeSieve is how many look-ups may find nothing before all keys are read instead.
	missesBeforeSieve = 256
	sieveTimeout      = 20 * time.Second
)

// sieve bounds what a flood of unknown keys costs the database. Once many look-ups have found nothing, it reads a hash of
// every key, and until the epoch moves on answers for all that do not exist. A key that exists always passes.
type sieve[K comparable] struct {
	eachKey func(context.Context, func(K)) error
	seed    maphash.Seed
	misses  atomic.Int64
	current atomic.Pointer[stamped[[]uint64]]
	reads   flight.Group[*stamped[[]uint64]]
}

func (s *sieve[K]) mayExist(ctx context.Context, at Epoch, key K) (bool, error) {
	known := s.current.Load()
	if known == nil || known.epoch < at {
		if s.misses.Load() < missesBeforeSieve {
			return true, nil
		}
		var err error
		if known, err = s.reads.Do(ctx, fmt.Sprint(at), sieveTimeout, func(ctx context.Context) (*stamped[[]uint64], error) { return s.read(ctx, at) }); err != nil {
			return false, err
		}
	}
	_, found := slices.BinarySearch(known.value, maphash.Comparable(s.seed, key))
	return found, nil
}

func (s *sieve[K]) read(ctx context.Context, at Epoch) (*stamped[[]uint64], error) {
	known := &stamped[[]uint64]{epoch: at}
	if err := s.eachKey(ctx, func(key K) { known.value = append(known.value, maphash.Comparable(s.seed, key)) }); err != nil {
		return nil, err
	}
	slices.Sort(known.value)
	s.current.Store(known)
	s.misses.Store(0)
	return known, nil
}
