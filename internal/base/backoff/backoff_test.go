package backoff

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

// pausesAfter runs attempts that last so long, and returns the pause after each.
func pausesAfter(t *testing.T, lengths ...time.Duration) []time.Duration {
	var pauses []time.Duration
	var ended time.Time
	Repeat(t.Context(), func() bool {
		if !ended.IsZero() {
			pauses = append(pauses, time.Since(ended))
		}
		if len(pauses) == len(lengths) {
			return false
		}
		time.Sleep(lengths[len(pauses)])
		ended = time.Now()
		return true
	})
	return pauses
}

func TestPauseDoublesUpToItsBoundAndStartsOverAfterAnAttemptThatLasted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pauses := pausesAfter(t, 0, 0, 0, 0, 0, 0, 0, 0, 30*time.Second, 31*time.Second, 0)
		for i, millis := range []time.Duration{250, 500, 1000, 2000, 4000, 8000, 16_000, 30_000, 30_000, 250, 500} {
			least := millis * time.Millisecond
			if most := least + least/4; pauses[i] < least || pauses[i] > most {
				t.Errorf("pause %d: got %v, want %v to %v", i+1, pauses[i], least, most)
			}
		}
	})
}

func TestStreamsThatWereCutTogetherComeBackApart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		distinct := map[time.Duration]bool{}
		for range 10 {
			distinct[pausesAfter(t, 0)[0]] = true
		}
		if len(distinct) == 1 {
			t.Errorf("ten first pauses were all %v, want them to differ", distinct)
		}
	})
}

func TestRepeatReturnsAsSoonAsItsContextEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
		defer cancel()
		began := time.Now()
		attempts := 0
		Repeat(ctx, func() bool {
			attempts++
			return attempts < 5
		})
		if took := time.Since(began); attempts != 1 || took != 100*time.Millisecond {
			t.Errorf("got %d attempts in %v, want 1 in 100ms", attempts, took)
		}
	})
}
