package meter

import "time"

// moment is a time with no pointer in it, since the garbage collector would otherwise follow one for each burst.
type moment = time.Duration

// origin is what moments count from. It has the machine's monotonic clock, so setting the time of day moves none.
var origin = time.Now()

func momentOf(t time.Time) moment { return t.Sub(origin) }

// history is one key's requests within the window, oldest first.
type history struct {
	bursts []burst
	total  int
}

// burst is requests that came within one grain. All are dated by the last, so none is forgotten early.
type burst struct {
	first, last moment
	count       int
}

// forget drops the requests that have left the window.
func (h *history) forget(now moment) {
	for len(h.bursts) > 0 && now-h.bursts[0].last >= window {
		h.total -= h.bursts[0].count
		h.bursts = h.bursts[1:]
	}
}

func (h *history) add(now moment) {
	if len(h.bursts) == 0 || now-h.latest().first >= grain {
		h.bursts = append(h.bursts, burst{first: now})
	}
	h.latest().last = now
	h.latest().count++
	h.total++
}

// latest needs a history that is not empty.
func (h *history) latest() *burst { return &h.bursts[len(h.bursts)-1] }

// takeBack undoes the latest add, if there was one.
func (h *history) takeBack() {
	if h.total == 0 {
		return
	}
	h.total--
	h.latest().count--
	if h.latest().count == 0 {
		h.bursts = h.bursts[:len(h.bursts)-1]
	}
}

// followedBy returns the requests of h and of a later history.
func (h *history) followedBy(later history) history {
	return history{bursts: append(h.bursts, later.bursts...), total: h.total + later.total}
}

// waitForRoom returns how long it takes until fewer than limit requests are left in the window.
// The limit may have been lowered.
func (h *history) waitForRoom(limit int, now moment) time.Duration {
	left := h.total
	for _, b := range h.bursts {
		left -= b.count
		if left < limit {
			return b.last + window - now
		}
	}
	return window
}
