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

// sieve bounds what a flood of unknown keys costs the database. Once many look-ups have found nothing, it reads a
// hash of every key. Until a key is added, it then turns away unknown keys from memory. A key that exists always
// passes.
type sieve[K comparable] struct {
	store *Store
	// added holds the topic that a new key touches.
	added   []Topic
	eachKey func(context.Context, func(K)) error
	seed    maphash.Seed
	// misses counts the look-ups that found nothing since the keys were last read.
	misses  atomic.Int64
	current atomic.Pointer[keyHashes]
	reads   flight.Group[*keyHashes]
}

// keyHashes is the sorted hashes of all the keys that existed in one epoch.
type keyHashes = stamped[[]uint64]

// mayExist reports false only for a key that certainly does not exist.
func (s *sieve[K]) mayExist(ctx context.Context, at Epoch, key K) (bool, error) {
	known := s.current.Load()
	if known == nil || !s.store.Holds(known.epoch, at, s.added) {
		if s.misses.Load() < missesBeforeSieve {
			return true, nil
		}
		read := func(ctx context.Context) (*keyHashes, error) { return s.read(ctx, at) }
		var err error
		known, err = s.reads.Do(ctx, fmt.Sprint(at), sieveTimeout, read)
		if err != nil {
			return false, err
		}
	}
	_, found := slices.BinarySearch(known.value, maphash.Comparable(s.seed, key))
	return found, nil
}

func (s *sieve[K]) read(ctx context.Context, at Epoch) (*keyHashes, error) {
	known := &keyHashes{epoch: at}
	err := s.eachKey(ctx, func(key K) {
		known.value = append(known.value, maphash.Comparable(s.seed, key))
	})
	if err != nil {
		return nil, err
	}
	slices.Sort(known.value)
	s.current.Store(known)
	s.misses.Store(0)
	return known, nil
}
