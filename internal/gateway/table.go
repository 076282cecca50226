package gateway

import "sync"

// table is a map for concurrent use, whose keys come from visit.Visit.Own. Its zero value is empty.
type table[V any] struct {
	mu      sync.Mutex
	entries map[string]V
}

func (t *table[V]) put(key string, value V) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.entries == nil {
		t.entries = map[string]V{}
	}
	t.entries[key] = value
}

func (t *table[V]) get(key string) (V, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	value, ok := t.entries[key]
	return value, ok
}

func (t *table[V]) len() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.entries)
}

// take removes an entry, so that only one of several callers gets it.
func (t *table[V]) take(key string) (V, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	value, ok := t.entries[key]
	delete(t.entries, key)
	return value, ok
}
