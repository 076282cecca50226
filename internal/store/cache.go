package store

import (
	"context"
	"errors"
	"fmt"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/internal/flight"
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

// Get returns key's value as of the given epoch or later.
func (c *Cache[K, V]) Get(ctx context.Context, at Epoch, key K) (V, error) {
	if entry, ok := c.found.Get(key); ok && entry.epoch >= at {
		return entry.value, nil
	}
	if epoch, ok := c.missing.Get(key); ok && epoch >= at {
		return *new(V), ErrNotFound
	}
	// The epoch is part of the flight's name: a load that began before a revocation must not answer a request from after it.
	return c.flights.Do(ctx, fmt.Sprintf("%d %#v", at, key), readTimeout, func(ctx context.Context) (V, error) {
		value, err := c.load(ctx, key)
		if err == nil {
			c.found.Add(key, stamped[V]{value, at})
		} else if errors.Is(err, ErrNotFound) {
			c.missing.Add(key, at)
		}
		return value, err
	})
}
