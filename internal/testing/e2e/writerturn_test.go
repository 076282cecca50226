package e2e

import (
	"context"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tollgate-mcp/tollgate/config"
)

// keepWritersTurn holds a write open on Postgres, as another replica's import does, until release.
func (w *world) keepWritersTurn() (release func()) {
	w.t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	conn := must(pgx.Connect(ctx, w.settings.DatabaseURL))
	release = func() { _ = conn.Close(context.Background()) }
	w.t.Cleanup(release)
	must(conn.Exec(ctx, `BEGIN; UPDATE changes SET counter = counter`))
	return release
}

func TestFirstSignInWaitsForALongWriteAndKnownPeopleDoNot(t *testing.T) {
	// It runs alone, because on a crowded machine its short timeout would run out by accident.
	// The write outlasts both license.timeout and the store's bound on a read, which runs on the machine's clock.
	const timeout, writeLasts = 2 * time.Second, 3500 * time.Millisecond
	for _, licenseServer := range []string{"built in", "separate"} {
		t.Run(licenseServer, func(t *testing.T) {
			t.Parallel()
			shortTimeout := func(c *config.Config) {
				c.License.Timeout = timeout
				c.License.Secret = []string{masterKey}
			}
			seller := start(t, onPostgres(t), shortTimeout)
			w := seller
			if licenseServer == "separate" {
				w = start(t, shortTimeout, func(c *config.Config) { c.License.URL = seller.url })
			}
			seller.grant("known@example.com")
			seller.grant("new@example.com")
			seller.license(`"domain":"example.org","seats":1`)
			known := w.signIn("known@example.com")
			known.ping().expect(200)
			// This binds an account, and leaves the seat to be taken.
			w.client("/ws/none", w.jwt("seat@example.org", "/ws/none")).ping().expect(404)

			release := seller.keepWritersTurn()
			newcomers := []string{"new@example.com", "seat@example.org"}
			answers := make(chan *response, len(newcomers))
			for _, email := range newcomers {
				go func() { answers <- w.signIn(email).ping() }()
			}
			select {
			case early := <-answers:
				t.Fatalf("got %d during the write, want a wait: %s", early.status, early.body())
			case <-time.After(writeLasts):
			}
			w.clock.Advance(w.settings.License.CacheTTL)
			known.ping().expect(200)
			w.signIn("known@example.com").ping().expect(200)

			release()
			for range newcomers {
				receive(t, answers).expect(200)
			}
			seller.admin("GET", licenses+"/example.org/seats", "").has("seats.#.email", `["seat@example.org"]`)
			w.signInWith("another", "new@example.com").ping().refusedAs("other_subject")
		})
	}
}
