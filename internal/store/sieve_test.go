package store

import (
	"context"
	"errors"
	"fmt"
	"testing"
)

func TestUnknownKeysCostABoundedNumberOfReadsAndNewOnesStillWork(t *testing.T) {
	db := &Store{}
	exists := map[string]bool{}
	reads := 0
	cache := NewCache(db, 10, func(_ context.Context, key string) (string, []Topic, error) {
		reads++
		if !exists[key] {
			return "", nil, ErrNotFound
		}
		return key, nil, nil
	}).Sieved(NewTokens, func(_ context.Context, visit func(string)) error {
		reads++
		for key := range exists {
			visit(key)
		}
		return nil
	})
	for _, valid := range []string{"old", "new"} {
		exists[valid] = true
		db.history.advance(touched{topics: []Topic{NewTokens}})
		reads = 0
		for i := range 10_000 {
			// Writes that add no key go on all the while.
			db.history.advance(touched{topics: []Topic{OfPerson("ana@example.com")}})
			if _, err := cache.Get(t.Context(), epochOf(t, db), fmt.Sprint(valid, i)); !errors.Is(err, ErrNotFound) {
				t.Fatal(err)
			}
		}
		if got, err := cache.Get(t.Context(), epochOf(t, db), valid); got != valid || reads != missesBeforeSieve+2 {
			t.Errorf("got %q, %v, after %d reads; want %q after %d", got, err, reads, valid, missesBeforeSieve+2)
		}
	}
}

func TestEverySealedColumnIsKnownToRotation(t *testing.T) {
	db, err := Open(t.Context(), "", t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	tables, err := db.texts(t.Context(), `SELECT m.name FROM sqlite_master m, pragma_table_info(m.name) c WHERE m.type = 'table' AND c.name LIKE '%sealed%'`)
	if err != nil || len(tables) != len(SealedKinds) {
		t.Errorf("%v have sealed columns, but SealedKinds is %v; %v", tables, SealedKinds, err)
	}
}
