package replica

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

// memoryOffice is a postOffice in memory.
type memoryOffice struct {
	mu    sync.Mutex // Guards the fields below.
	boxes map[string]*memoryBox
	// carried holds every letter that was posted.
	carried []string
	// losing is a replica whose letters vanish on the way.
	losing string
}

type memoryBox struct {
	office  *memoryOffice
	replica string
	letters chan string
}

func newOffice() *memoryOffice { return &memoryOffice{boxes: map[string]*memoryBox{}} }

func (o *memoryOffice) Post(_ context.Context, from, to, sealed string) (delivered bool, _ error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.carried = append(o.carried, sealed)
	if from == o.losing {
		return true, nil
	}
	for replica, box := range o.boxes {
		isAddressed := to == everyone || to == replica
		if isAddressed && replica != from {
			box.letters <- sealed
			delivered = true
		}
	}
	return delivered, nil
}

func (o *memoryOffice) open(_ context.Context, replica string) (mailbox, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.boxes[replica] = &memoryBox{office: o, replica: replica, letters: make(chan string, 2*maxParts)}
	return o.boxes[replica], nil
}

// disconnect breaks a replica's mailbox, as the loss of its connection to the database would.
func (o *memoryOffice) disconnect(bus *Bus) {
	o.mu.Lock()
	defer o.mu.Unlock()
	close(o.boxes[bus.id].letters)
	delete(o.boxes, bus.id)
}

func (o *memoryOffice) loseLettersOf(bus *Bus) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.losing = bus.id
}

func (b *memoryBox) Collect(ctx context.Context) ([]string, error) {
	select {
	case sealed, open := <-b.letters:
		if !open {
			return nil, io.ErrUnexpectedEOF
		}
		return []string{sealed}, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (b *memoryBox) Close() {
	b.office.mu.Lock()
	defer b.office.mu.Unlock()
	delete(b.office.boxes, b.replica)
}

// member is a running replica.
type member struct {
	*Bus
	notes chan string
	stop  context.CancelFunc
}

func (o *memoryOffice) start(t *testing.T, handler http.HandlerFunc) *member {
	return o.startWithKey(t, 'k', handler)
}

func (o *memoryOffice) startWithKey(t *testing.T, key byte, handler http.HandlerFunc) *member {
	bus, err := join(t.Context(), o, bytes.Repeat([]byte{key}, 32), slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	m := &member{Bus: bus, notes: make(chan string, 9), stop: stop}
	go bus.Run(ctx, handler, func(note []byte) { m.notes <- string(note) })
	return m
}

// forward sends a request that gives up after a minute, and returns the parts of its response.
func (m *member) forward(t *testing.T, to string) (parts []Part, _ error) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	request := httptest.NewRequestWithContext(ctx, http.MethodPost, "http://tollgate.test/mcp?a=1", nil)
	request.Header.Set("Authorization", "Bearer mwt_secret")
	err := m.Forward(to, request, []byte("body"), func(part Part) { parts = append(parts, part) })
	return parts, err
}

// hold serves a request by waiting for its end.
func hold(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

func wantIdle(t *testing.T, m *member) {
	t.Helper()
	synctest.Wait()
	if m.Busy() {
		t.Error("the other replica still serves the request, want it stopped")
	}
}

func TestForwardedRequestIsServedAsItCameAndAnsweredInParts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		office := newOffice()
		asker := office.start(t, nil)
		server := office.start(t, func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			w.Header().Set("Kind", "events")
			w.WriteHeader(http.StatusAccepted)
			fmt.Fprintf(w, "%s %s%s %s %s", r.Method, r.Host, r.URL, r.Header.Get("Authorization"), body)
			_ = http.NewResponseController(w).Flush()
			time.Sleep(3 * checkEvery) // Probes must not end a response that is only slow.
			fmt.Fprint(w, "relayed: ", Relayed(r.Context()))
		})

		parts, err := asker.forward(t, server.id)
		var got []string
		for _, part := range parts {
			got = append(got, fmt.Sprintf("%d|%s|%s|%t", part.Status, part.Header.Get("Kind"), part.Body, part.Last))
		}
		want := []string{"202|events|POST tollgate.test/mcp?a=1 Bearer mwt_secret body|false", "0||relayed: true|true"}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("got the parts %q and the error %v, want %q", got, err, want)
		}
		wantIdle(t, server)
		if carried := strings.Join(office.carried, " "); strings.Contains(carried, "mwt_secret") {
			t.Errorf("the bearer can be read in %s, want it sealed", carried)
		}
	})
}

func TestRequestToAReplicaThatHasLeftIsKnownNotToHaveRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		office := newOffice()
		asker := office.start(t, nil)
		gone := office.start(t, hold)
		gone.stop()
		synctest.Wait()
		if _, err := asker.forward(t, gone.id); !errors.Is(err, ErrGone) {
			t.Errorf("got %v, want %v", err, ErrGone)
		}
	})
}

func TestWaitEndsWhenTheResponseCannotCome(t *testing.T) {
	for name, tt := range map[string]struct {
		// mishap happens one second into the request.
		mishap func(office *memoryOffice, asker, server *member)
		want   error
		after  time.Duration
	}{
		"the client gives up": {
			mishap: func(*memoryOffice, *member, *member) {},
			want:   context.DeadlineExceeded,
			after:  time.Minute,
		},
		"the other replica dies": {
			mishap: func(office *memoryOffice, _, server *member) {
				office.loseLettersOf(server.Bus)
				server.stop()
			},
			want:  errCut,
			after: checkEvery,
		},
		"this replica loses its mailbox": {
			mishap: func(office *memoryOffice, asker, _ *member) { office.disconnect(asker.Bus) },
			want:   errCut,
			after:  time.Second,
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				office := newOffice()
				asker := office.start(t, nil)
				server := office.start(t, hold)
				time.AfterFunc(time.Second, func() { tt.mishap(office, asker, server) })
				began := time.Now()
				_, err := asker.forward(t, server.id)
				if waited := time.Since(began); !errors.Is(err, tt.want) || waited != tt.after {
					t.Errorf("got %v after %s, want %v after %s", err, waited, tt.want, tt.after)
				}
				wantIdle(t, server)
			})
		})
	}
}

func TestLostResponseIsMissedAtTheNextProbe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		office := newOffice()
		asker := office.start(t, nil)
		server := office.start(t, func(http.ResponseWriter, *http.Request) {})
		office.loseLettersOf(server.Bus)
		time.AfterFunc(time.Second, func() { office.loseLettersOf(&Bus{}) })
		began := time.Now()
		_, err := asker.forward(t, server.id)
		if waited := time.Since(began); !errors.Is(err, errCut) || waited != checkEvery {
			t.Errorf("got %v after %s, want %v after %s", err, waited, errCut, checkEvery)
		}
	})
}

func TestClientThatFallsFarBehindLosesItsResponse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		office := newOffice()
		asker := office.start(t, nil)
		server := office.start(t, func(w http.ResponseWriter, _ *http.Request) {
			for range maxParts + 2 {
				_ = http.NewResponseController(w).Flush()
			}
		})
		request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/mcp", nil)
		stall := sync.OnceFunc(func() { time.Sleep(time.Second) })
		if err := asker.Forward(server.id, request, nil, func(Part) { stall() }); !errors.Is(err, errCut) {
			t.Errorf("got %v, want %v", err, errCut)
		}
	})
}

func TestReplicaSendsNoRequestUntilItHearsAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		office := newOffice()
		asker := office.start(t, nil)
		server := office.start(t, func(http.ResponseWriter, *http.Request) {})
		office.disconnect(asker.Bus)
		synctest.Wait()
		_, err := asker.forward(t, server.id)
		if !fault.Is(err, fault.Unavailable) || len(office.carried) != 0 {
			t.Errorf("got %v and sent %d letters, want the fault Unavailable and none", err, len(office.carried))
		}

		time.Sleep(rejoinPause)
		synctest.Wait()
		if _, err := asker.forward(t, server.id); err != nil {
			t.Errorf("after the pause got %v, want a response", err)
		}
	})
}

func TestReplayIsServedByAllOthersAndNotAnswered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		office := newOffice()
		served := make(chan struct{}, 3)
		count := func(http.ResponseWriter, *http.Request) { served <- struct{}{} }
		sender := office.start(t, count)
		office.start(t, count)
		office.start(t, count)

		request := httptest.NewRequestWithContext(t.Context(), http.MethodDelete, "/mcp", nil)
		if err := sender.Replay(everyone, request, nil); err != nil {
			t.Fatal(err)
		}
		synctest.Wait()
		if len(served) != 2 || len(office.carried) != 1 {
			t.Errorf("served %d times with %d letters, want twice with 1", len(served), len(office.carried))
		}
	})
}

func TestNoteIsHeardOnlyWithTheSameMasterKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		office := newOffice()
		sender := office.start(t, nil)
		peer := office.start(t, nil)
		stranger := office.startWithKey(t, 'x', nil)
		sender.Tell([]byte("news"))
		synctest.Wait()
		if len(peer.notes) != 1 || len(stranger.notes) != 0 {
			t.Fatalf("the peer heard %d notes and the stranger %d, want 1 and 0", len(peer.notes), len(stranger.notes))
		}
		if got := <-peer.notes; got != "news" {
			t.Errorf("heard %q, want %q", got, "news")
		}
	})
}

func TestTagNamesTheReplicaThatHoldsAnID(t *testing.T) {
	here := &Bus{id: strings.Repeat("h", idLength)}
	there := &Bus{id: strings.Repeat("t", idLength)}
	var alone *Bus
	for name, tt := range map[string]struct {
		reader    *Bus
		tagged    string
		elsewhere bool
	}{
		"another's":          {here, there.Tag("id"), true},
		"its own":            {here, here.Tag("id"), false},
		"not tagged":         {here, alone.Tag("id"), false},
		"no replica's":       {here, "short.id", false},
		"read with no peers": {alone, there.Tag("id"), false},
	} {
		replica, elsewhere := tt.reader.Elsewhere(tt.tagged)
		if elsewhere != tt.elsewhere {
			t.Errorf("%s: elsewhere is %t, want %t", name, elsewhere, tt.elsewhere)
		}
		if elsewhere && replica != there.id {
			t.Errorf("%s: it is at %q, want %q", name, replica, there.id)
		}
		if got := Untag(tt.tagged); got != "id" {
			t.Errorf("%s: without its tag it is %q, want %q", name, got, "id")
		}
	}
}
