package share

import "testing"

func TestHolderIsBoundAndOthersAreNot(t *testing.T) {
	counter := NewCounter(10)
	for _, step := range []struct {
		holder string
		amount int64
		want   bool
	}{{"ana", 7, true}, {"ana", 4, false}, {"ana", 3, true}, {"bo", 10, true}, {"", 1000, true}} {
		if got := counter.Take(step.holder, step.amount); got != step.want {
			t.Fatalf("Take(%q, %d) = %v, want %v", step.holder, step.amount, got, step.want)
		}
	}
	counter.Free("ana", 10)
	counter.Free("bo", 10)
	if len(counter.held) != 0 {
		t.Errorf("holders who have nothing are remembered: %v", counter.held)
	}
}

func TestNoHolderHasMoreThanHalfOfThePlaces(t *testing.T) {
	places := NewPlaces(4)
	for _, step := range []struct {
		why     string
		holders []string
		want    bool
	}{
		{"a repeated name counts once", []string{"ana", "ana"}, true},
		{"a second place is half", []string{"", "ana"}, true},
		{"one holder with half is enough to refuse", []string{"bo", "ana"}, false},
		{"a refusal took nothing from bo", []string{"bo", ""}, true},
		{"the empty name is nobody", []string{"bo", ""}, true},
		{"the pool is full", []string{"cy"}, false},
	} {
		if got := places.Take(step.holders); got != step.want {
			t.Fatalf("%s: Take(%q) = %v, want %v", step.why, step.holders, got, step.want)
		}
	}
	places.Free([]string{"ana", "ana"})
	if !places.Take([]string{"ana"}) {
		t.Error("a freed place cannot be taken again")
	}
}
