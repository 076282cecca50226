package gateway

import "sync"

// table is a map for concurrent use. Its zero value is empty.
type table[K comparable, V any] struct {
	mu      sync.Mutex
	entries map[K]V
}

func (t *table[K, V]) put(key K, value V) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.entries == nil {
		t.entries = map[K]V{}
	}
	t.entries[key] = value
}

func (t *table[K, V]) get(key K) (V, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	value, ok := t.entries[key]
	return value, ok
}

func (t *table[K, V]) len() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.entries)
}

// take removes an entry, so that only one of several callers gets it.
func (t *table[K, V]) take(key K) (V, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	value, ok := t.entries[key]
	delete(t.entries, key)
	return value, ok
}

// own turns an id that a client sends into a table key that only this caller, in this workspace, can produce.
func (x *exchange) own(id string) string { return x.Workspace.ID + "\x00" + x.Caller.Key + "\x00" + id }
