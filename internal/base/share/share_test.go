package share

import "testing"

func TestEachUserHasABoundOfTheirOwn(t *testing.T) {
	counter := NewCounter(10)
	for _, step := range []struct {
		user   string
		amount int64
		want   bool
	}{{"ana", 7, true}, {"ana", 4, false}, {"ana", 3, true}, {"bo", 10, true}, {"", 1000, true}} {
		if got := counter.Take(step.user, step.amount); got != step.want {
			t.Fatalf("Take(%q, %d) = %v, want %v", step.user, step.amount, got, step.want)
		}
	}
	counter.Free("ana", 10)
	counter.Free("bo", 10)
	if len(counter.used) != 0 {
		t.Errorf("users who have nothing are remembered: %v", counter.used)
	}
}

func TestNoUserHasMoreThanHalfOfThePlaces(t *testing.T) {
	places := NewPlaces(4)
	for _, step := range []struct {
		why   string
		users []string
		want  bool
	}{
		{"a repeated name counts once", []string{"ana", "ana"}, true},
		{"a second place is half", []string{"", "ana"}, true},
		{"one user with half is enough to refuse", []string{"bo", "ana"}, false},
		{"a refusal took nothing from bo", []string{"bo", ""}, true},
		{"the empty name is nobody", []string{"bo", ""}, true},
		{"the pool is full", []string{"cy"}, false},
	} {
		if got := places.Take(step.users); got != step.want {
			t.Fatalf("%s: Take(%q) = %v, want %v", step.why, step.users, got, step.want)
		}
	}
	places.Free([]string{"ana", "ana"})
	if !places.Take([]string{"ana"}) {
		t.Error("a freed place cannot be taken again")
	}
}
