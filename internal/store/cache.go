package store

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/internal/base/flight"
)

// missingKeys is how many keys a Cache remembers as not found.
const missingKeys = 1024

// Loader reads the value of a key, and says which topics that rests on. It reports an unknown key with ErrNotFound.
type Loader[K comparable, V any] func(context.Context, K) (V, []Topic, error)

// Cache remembers what a loader read from the store, until a write touches one of its topics.
type Cache[K comparable, V any] struct {
	store *Store
	load  Loader[K, V]
	found *lru.Cache[K, stamped[V]]
	// missing stands apart, so that a flood of unknown keys cannot push out the good ones.
	missing *lru.Cache[K, Epoch]
	flights flight.Group[V]
	// sieve is nil unless Sieved was called.
	sieve *sieve[K]
}

// stamped is a value with the epoch in which it was read, and the topics that it rests on.
type stamped[V any] struct {
	value  V
	epoch  Epoch
	topics []Topic
}

// NewCache keeps up to size answers of load.
func NewCache[K comparable, V any](db *Store, size int, load Loader[K, V]) *Cache[K, V] {
	// lru.New fails only for a size below one.
	found, _ := lru.New[K, stamped[V]](size)
	missing, _ := lru.New[K, Epoch](missingKeys)
	return &Cache[K, V]{
		store:   db,
		load:    load,
		found:   found,
		missing: missing,
	}
}

// Sieved protects c against floods of keys that do not exist, and returns it. Use it where strangers choose the keys.
// eachKey must visit every key that exists, and a write that adds one must touch the topic added.
func (c *Cache[K, V]) Sieved(added Topic, eachKey func(context.Context, func(K)) error) *Cache[K, V] {
	c.sieve = &sieve[K]{
		store:   c.store,
		added:   []Topic{added},
		eachKey: eachKey,
		seed:    maphash.MakeSeed(),
	}
	return c
}

// Get returns key's value as of the given epoch or later.
func (c *Cache[K, V]) Get(ctx context.Context, at Epoch, key K) (V, error) {
	var none V
	entry, seen := c.found.Get(key)
	if seen && c.store.Holds(entry.epoch, at, entry.topics) {
		return entry.value, nil
	}
	if c.isStillMissing(at, key) {
		return none, ErrNotFound
	}
	if !seen && c.sieve != nil {
		mayExist, err := c.sieve.mayExist(ctx, at, key)
		if err != nil {
			return none, err
		}
		if !mayExist {
			return none, ErrNotFound
		}
	}

	// Requests share a load only within one epoch: one that began before a revocation must not answer a later request.
	name := fmt.Sprintf("%d %#v", at, key)
	return c.flights.Do(ctx, name, readTimeout, func(ctx context.Context) (V, error) {
		return c.loadAndRemember(ctx, at, key)
	})
}

// isStillMissing reports whether the key was not found, and cannot have been added since.
func (c *Cache[K, V]) isStillMissing(at Epoch, key K) bool {
	read, wasMissing := c.missing.Get(key)
	if !wasMissing {
		return false
	}
	if c.sieve == nil {
		return read >= at
	}
	return c.store.Holds(read, at, c.sieve.added)
}

// loadAndRemember keeps a value, or that there is none. It never keeps a failure.
func (c *Cache[K, V]) loadAndRemember(ctx context.Context, at Epoch, key K) (V, error) {
	value, topics, err := c.load(ctx, key)
	switch {
	case err == nil:
		c.found.Add(key, stamped[V]{value: value, epoch: at, topics: topics})
	case errors.Is(err, ErrNotFound):
		c.missing.Add(key, at)
		if c.sieve != nil {
			c.sieve.misses.Add(1)
		}
	}
	return value, err
}
