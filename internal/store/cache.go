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

// Cache remembers what a loader read from the store, until the epoch moves on.
type Cache[K comparable, V any] struct {
	load  func(context.Context, K) (V, error)
	found *lru.Cache[K, stamped[V]]
	// missing stands apart, so that a flood of unknown keys cannot push out the good ones.
	missing *lru.Cache[K, Epoch]
	flights flight.Group[V]
	// sieve is nil unless Sieved was called.
	sieve *sieve[K]
}

// stamped is a value with the epoch in which it was read.
type stamped[V any] struct {
	value V
	epoch Epoch
}

// NewCache keeps up to size answers of load, which reports an unknown key with ErrNotFound.
func NewCache[K comparable, V any](size int, load func(context.Context, K) (V, error)) *Cache[K, V] {
	// lru.New fails only for a size below one.
	found, _ := lru.New[K, stamped[V]](size)
	missing, _ := lru.New[K, Epoch](missingKeys)
	return &Cache[K, V]{load: load, found: found, missing: missing}
}

// Sieved protects c against floods of keys that do not exist, and returns it. Use it where strangers choose the keys.
// eachKey must visit every key that exists. A new key must come by Write, not WriteQuietly, or it may not be found.
func (c *Cache[K, V]) Sieved(eachKey func(context.Context, func(K)) error) *Cache[K, V] {
	c.sieve = &sieve[K]{eachKey: eachKey, seed: maphash.MakeSeed()}
	return c
}

// Get returns key's value as of the given epoch or later.
func (c *Cache[K, V]) Get(ctx context.Context, at Epoch, key K) (V, error) {
	var none V
	entry, seen := c.found.Get(key)
	if seen && entry.epoch >= at {
		return entry.value, nil
	}
	if epoch, ok := c.missing.Get(key); ok && epoch >= at {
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

// loadAndRemember keeps a value, or that there is none. It never keeps a failure.
func (c *Cache[K, V]) loadAndRemember(ctx context.Context, at Epoch, key K) (V, error) {
	value, err := c.load(ctx, key)
	switch {
	case err == nil:
		c.found.Add(key, stamped[V]{value: value, epoch: at})
	case errors.Is(err, ErrNotFound):
		c.missing.Add(key, at)
		if c.sieve != nil {
			c.sieve.misses.Add(1)
		}
	}
	return value, err
}
