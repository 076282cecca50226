package certificates

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mholt/acmez/v3"
	"github.com/mholt/acmez/v3/acme"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store/keyrotation"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pebbletest"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

// dueForRenewal is past the window that Pebble suggests, which ends on the 61st of a certificate's 90 days.
const dueForRenewal = 62 * day

func TestFirstCertificateNeedsOnlyTheListenerAndEmptiesNoCache(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	db := storetest.Open(t)
	r := s.start(db)
	if _, err := r.shakeHands(); err == nil {
		t.Error("a client could connect before there was a certificate")
	}
	before, _ := db.Epoch(t.Context()) // It cannot fail on SQLite.

	r.tend()
	leaf := r.shown()
	s.wantOrders(1)
	r.wantLogged("got a certificate", "part=acme")
	status := r.status()
	if left := status.Expires.Sub(status.RenewAt).Round(day); !status.Expires.Equal(leaf.NotAfter) || left != 30*day {
		t.Errorf("the status is %+v, want a renewal 30 days before %s", status, leaf.NotAfter)
	}
	if after, _ := db.Epoch(t.Context()); after != before {
		t.Errorf("the epoch went from %d to %d, want no cache to be touched", before, after)
	}
	if _, err := r.keyAuthorization(t.Context()); !errors.Is(err, errNoChallenge) {
		t.Errorf("looking for a challenge gave %v, want it closed", err)
	}
	if _, err := r.shakeHands(acmez.ACMETLS1Protocol); err == nil {
		t.Error("a challenge's handshake succeeded, with none open")
	}
}

func TestRestartAsksTheAuthorityNothing(t *testing.T) {
	t.Parallel()
	s, first := certified(t)
	asked := s.ca.Requests()
	second := s.start(first.options.Store)
	second.wantShown(first.shown())
	second.tend()
	if got := s.ca.Requests(); got != asked {
		t.Errorf("the restart made %d requests, want none", got-asked)
	}
}

func TestCertificateIsRenewedWithAThirdOfItsLifeLeft(t *testing.T) {
	t.Parallel()
	s, r := certified(t)
	old := r.shown()
	s.wait(58 * day)
	r.tend()
	s.wantOrders(1)

	s.wait(dueForRenewal - 58*day)
	r.tend()
	s.wantOrders(2)
	if bytes.Equal(r.shown().RawSubjectPublicKeyInfo, old.RawSubjectPublicKeyInfo) {
		t.Error("clients still get the old key, want a new certificate with a new one")
	}
	// Pebble takes a replacement only from the account that ordered the old certificate.
	s.ca.Await("is a replacement of")
}

func TestAuthoritysAdviceMovesTheRenewal(t *testing.T) {
	t.Parallel()
	s, r := certified(t)
	old := r.shown()
	s.ca.Advise(old, old.NotAfter.Add(day))
	s.wait(adviceInterval)
	r.tend()
	s.wantOrders(1)
	if left := old.NotAfter.Sub(r.status().RenewAt).Round(day); left != 9*day {
		t.Errorf("after advice to wait too long, the renewal is %s before the end, want 9 days", left)
	}

	s.ca.Advise(old, time.Now().Add(-day))
	s.wait(adviceInterval)
	r.tend()
	s.wantOrders(2)
	if r.shown().Equal(old) {
		t.Error("clients still get the certificate that the authority wants replaced")
	}
}

func TestAuthorityThatIsDownLeavesTheStoredCertificateInUse(t *testing.T) {
	t.Parallel()
	s, first := certified(t)
	old := first.shown()
	s.ca.SetDown(true)
	s.wait(dueForRenewal)
	r := s.start(first.options.Store)
	r.tend()
	r.wantShown(old)
	r.wantLogged("the old one stays in use", "HTTP 503")

	s.ca.SetDown(false)
	s.wait(firstPause)
	r.tend()
	if failure := r.status().Failure; r.shown().Equal(old) || failure != "" {
		t.Errorf("once the authority is back, the failure is %q; want none, and a new certificate", failure)
	}
}

func TestFailedChallengeSaysWhatToCheckAndWaitsUnlessRestarted(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	r := s.start(storetest.Open(t))
	s.start(storetest.Open(t)) // The host leads to another installation.
	r.tend()
	r.wantLogged("there is no certificate yet", "Failed to connect", "Check that the host's DNS records")

	// The clock goes back, so that a slow machine cannot outlast the pause.
	s.wait(-day)
	r.tend()
	s.wantOrders(1)

	restarted := s.start(r.options.Store)
	restarted.tend()
	restarted.shown()
}

func TestPauseAfterAFailureDoublesUpToAnHour(t *testing.T) {
	for failures, want := range map[int64]time.Duration{
		1:       time.Minute,
		2:       2 * time.Minute,
		6:       32 * time.Minute,
		7:       time.Hour,
		1 << 40: time.Hour,
	} {
		if got := pauseAfter(failures); got != want {
			t.Errorf("after %d failures the pause is %s, want %s", failures, got, want)
		}
	}
}

func TestDirectoryThatIsNotTrustedPointsToTheSetting(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.settings.TLS.ACME.CAFile = ""
	r := s.start(storetest.Open(t))
	r.tend()
	r.wantLogged("unknown authority", "set tls.acme.ca_file")
}

func TestFailureIsKeptShortAndAsText(t *testing.T) {
	got := explain(errors.New("HTTP 404: \x00\xff" + strings.Repeat("é", 5000)))
	if !strings.HasPrefix(got, "HTTP 404: ?é") || len(got) > 2*longestCause {
		t.Errorf("got %d bytes that start with %.20q, want valid text of %d characters", len(got), got, longestCause)
	}
}

func TestCAFileMustHoldACertificate(t *testing.T) {
	empty := filepath.Join(t.TempDir(), "empty.pem")
	if err := os.WriteFile(empty, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for file, want := range map[string]string{empty: "holds no certificate", empty + ".gone": "tls.acme.ca_file: open"} {
		if _, err := Roots(config.ACME{CAFile: file}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave the error %v, want one with %q", file, err, want)
		}
	}
}

func TestAnotherDirectoryGivesAnotherCertificate(t *testing.T) {
	t.Parallel()
	s, staging := certified(t)
	s.ca = pebbletest.Start(t)
	s.settings.TLS.ACME = s.ca.Settings()
	r := s.start(staging.options.Store)
	r.tend()
	r.shown() // It is checked against the new authority's roots.
}

func TestNewEmailReachesTheAccount(t *testing.T) {
	t.Parallel()
	s, first := certified(t)
	s.settings.TLS.ACME.Email = "new@example.com"
	r := s.start(first.options.Store)
	key, err := r.accountKey(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	s.wait(dueForRenewal)
	r.tend()
	account, err := r.authority.client().GetAccount(t.Context(), acme.Account{PrivateKey: key})
	if got := strings.Join(account.Contact, " "); err != nil || got != "mailto:new@example.com" {
		t.Errorf("the account's contact is %q, with the error %v, want the new email", got, err)
	}
}

func TestPrivateKeysAreSealedAndSurviveARotationAndAMoveToPostgres(t *testing.T) {
	t.Parallel()
	s, first := certified(t)
	sqlite := first.options.Store
	next := keyring.Master(strings.Repeat("n", 32))
	if rotated, err := keyrotation.Rotate(t.Context(), sqlite, s.master, next); err != nil || rotated != 2 {
		t.Fatalf("rotated %d keys, with the error %v, want the account's and the certificate's", rotated, err)
	}
	if _, err := first.load(t.Context()); err == nil {
		t.Error("the old master key still opens the certificate's key")
	}
	postgres := openPostgres(t, pgtest.URL(t))
	if _, err := sqlite.CopyTo(t.Context(), postgres); err != nil {
		t.Fatal(err)
	}

	s.master = next
	moved := s.start(postgres)
	moved.wantShown(first.shown())
	s.wait(dueForRenewal)
	moved.tend()
	s.ca.Await("is a replacement of") // So the account is the same.
}
