package store

import (
	"cmp"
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
	sieve   *sieve[K]
}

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

// Sieved returns c, made fit for keys that strangers choose. eachKey visits every key that exists; only a Write may add one.
func (c *Cache[K, V]) Sieved(eachKey func(context.Context, func(K)) error) *Cache[K, V] {
	c.sieve = &sieve[K]{eachKey: eachKey, seed: maphash.MakeSeed()}
	return c
}

// Get returns key's value as of the given epoch or later.
func (c *Cache[K, V]) Get(ctx context.Context, at Epoch, key K) (V, error) {
	entry, seen := c.found.Get(key)
	if seen && entry.epoch >= at {
		return entry.value, nil
	}
	if epoch, ok := c.missing.Get(key); ok && epoch >= at {
		return *new(V), ErrNotFound
	}
	if !seen && c.sieve != nil {
		if mayExist, err := c.sieve.mayExist(ctx, at, key); !mayExist {
			return *new(V), cmp.Or(err, ErrNotFound)
		}
	}
	// The epoch is part of the flight's name: a load that began before a revocation must not answer a request from after it.
	return c.flights.Do(ctx, fmt.Sprintf("%d %#v", at, key), readTimeout, func(ctx context.Context) (V, error) {
		value, err := c.load(ctx, key)
		if err == nil {
			c.found.Add(key, stamped[V]{value, at})
		} else if errors.Is(err, ErrNotFound) {
			if c.missing.Add(key, at); c.sieve != nil {
				c.sieve.misses.Add(1)
			}
		}
		return value, err
	})
}
