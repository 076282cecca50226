// Package share counts what each holder has of something scarce, so that none can take all of it.
package share

import (
	"slices"
	"sync"
)

// Counter keeps each holder within the same bound. The empty name stands for a holder who has none.
type Counter struct {
	most int64

	mu   sync.Mutex // Guards held.
	held map[string]int64
}

// NewCounter lets each holder have so much.
func NewCounter(most int64) *Counter { return &Counter{most: most, held: map[string]int64{}} }

// Most returns the bound.
func (c *Counter) Most() int64 { return c.most }

// Take adds to what a holder has, and reports whether that stays within the bound. If not, it adds nothing.
func (c *Counter) Take(holder string, amount int64) bool {
	if holder == "" {
		return true
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.held[holder]+amount > c.most {
		return false
	}
	c.held[holder] += amount
	return true
}

// Free gives back what was taken.
func (c *Counter) Free(holder string, amount int64) {
	if holder == "" {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.held[holder] -= amount
	if c.held[holder] == 0 {
		delete(c.held, holder)
	}
}

// Half is the part of a pool of this size that one holder may have.
func Half(size int) int { return max(1, size/2) }

// Places is a pool of which no holder may have more than half. A place can count for several holders at once.
type Places struct {
	size int

	mu    sync.Mutex // Guards the fields below.
	taken int
	held  map[string]int
}

// NewPlaces returns a pool of this size.
func NewPlaces(size int) *Places { return &Places{size: size, held: map[string]int{}} }

// Take reports whether there was a place for these holders. Empty and repeated names are passed over.
func (p *Places) Take(holders []string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	hasHalf := func(holder string) bool { return p.held[holder] >= Half(p.size) }
	if p.taken == p.size || slices.ContainsFunc(holders, hasHalf) {
		return false
	}
	p.add(holders, 1)
	return true
}

// Free gives back a place that was taken for these holders.
func (p *Places) Free(holders []string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.add(holders, -1)
}

// Taken says how many places are in use.
func (p *Places) Taken() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.taken
}

func (p *Places) add(holders []string, change int) {
	p.taken += change
	for i, holder := range holders {
		if holder == "" || slices.Contains(holders[:i], holder) {
			continue
		}
		p.held[holder] += change
		if p.held[holder] == 0 {
			delete(p.held, holder)
		}
	}
}
