// Package share keeps any one user of something scarce from taking all of it.
//
// A user is only a name here. It may stand for a caller, an account or a workspace.
package share

import (
	"slices"
	"sync"
)

// Counter keeps each user within the same bound. The empty name stands for a user who has no bound.
type Counter struct {
	most int64

	mu   sync.Mutex // Guards used.
	used map[string]int64
}

// NewCounter returns a Counter that lets each user have at most this amount.
func NewCounter(most int64) *Counter { return &Counter{most: most, used: map[string]int64{}} }

// Most returns how much one user may have.
func (c *Counter) Most() int64 { return c.most }

// Take adds to what a user has, and reports whether that stays within the bound. If not, it adds nothing.
func (c *Counter) Take(user string, amount int64) bool {
	if user == "" {
		return true
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.used[user]+amount > c.most {
		return false
	}
	c.used[user] += amount
	return true
}

// Free gives back what was taken.
func (c *Counter) Free(user string, amount int64) {
	if user == "" {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.used[user] -= amount
	if c.used[user] == 0 {
		delete(c.used, user)
	}
}

// Half returns how much of a pool of this size one user may have: half of it, and at least one.
func Half(size int) int { return max(1, size/2) }

// Places is a pool of which no user may have more than half. A place can count for several users at once,
// such as a caller and their account.
type Places struct {
	size int

	mu    sync.Mutex // Guards the fields below.
	taken int
	used  map[string]int
}

// NewPlaces returns a pool of this size.
func NewPlaces(size int) *Places { return &Places{size: size, used: map[string]int{}} }

// Take takes one place for these users together, and reports whether it could.
// Empty and repeated names are passed over.
func (p *Places) Take(users []string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	hasHalf := func(user string) bool { return p.used[user] >= Half(p.size) }
	if p.taken == p.size || slices.ContainsFunc(users, hasHalf) {
		return false
	}
	p.add(users, 1)
	return true
}

// Free gives back a place that was taken for these users.
func (p *Places) Free(users []string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.add(users, -1)
}

// Taken says how many places are in use.
func (p *Places) Taken() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.taken
}

// add changes the pool's count, and that of each distinct user. The mutex must be held.
func (p *Places) add(users []string, change int) {
	p.taken += change
	for i, user := range users {
		if user == "" || slices.Contains(users[:i], user) {
			continue
		}
		p.used[user] += change
		if p.used[user] == 0 {
			delete(p.used, user)
		}
	}
}
