// Package mailcode proves an email address with a code that is mailed to it.
//
// Anyone can ask for a code to any address, so both mails and guesses are bounded. A stranger could use those bounds
// up, and must not shut the address's owner out by that. So each mail has two codes. The six digits are what people
// type. The long code cannot be guessed, and so needs no bound: it works in any browser, for as long as the mail
// counts against the address. Whoever is refused a new mail therefore has an earlier one that lets them in.
package mailcode

import (
	"context"
	"encoding/hex"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/notify/mailer"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// shortLife is how long the six digits work.
	shortLife = 10 * time.Minute
	// window is how long a mail counts against the limits, and its long code works.
	window = time.Hour
	// memory is how long wrong guesses count.
	memory = 24 * time.Hour

	mailsPerAddress = 10
	// mailsPerAsker is the part of those that one network address can ask for.
	mailsPerAsker = 5
	// askersPerPool says which part of limits.mails_per_hour one network address can use: a fifth.
	askersPerPool = 5

	guessesPerCode    = 5
	guessesPerAddress = 50
	// guessesPerPool keeps someone who knows many addresses from being lucky with one.
	guessesPerPool = 1000
)

// Pool is a limit on mails to all addresses together.
type Pool string

// The pools. Those who hold a license are in none that can fill up, since their number bounds them.
const (
	Licensed Pool = "licensed"
	// Colleagues are at a domain with a license, and have no seat yet.
	Colleagues Pool = "colleagues"
	Strangers  Pool = "strangers"
)

// Service sends and checks codes.
type Service struct {
	Store *store.Store
	Send  mailer.SendFunc
	// PoolOf says which pool a mail to an address counts in.
	PoolOf func(ctx context.Context, email string) (Pool, error)
	// PerHour is the size of a pool.
	PerHour int
	// Site is what the mail calls the installation.
	Site string
	// Key keeps whoever reads the store from trying all million codes.
	Key []byte
	Now func() time.Time
}

// Asker is who wants to prove an address.
type Asker struct {
	Email string
	// Browser is the secret in their cookie, and Network their address.
	Browser, Network string
	// Binds is the URL of a provider, if the code is to bind their account there, which is Subject, to the address.
	Binds, Subject string
}

// browserOf stands for a browser together with what it has asked a code for.
func (s *Service) browserOf(asker Asker) string {
	return s.hash(asker.Browser, asker.Binds, asker.Subject)
}

func (s *Service) hash(parts ...string) string {
	return hex.EncodeToString(keyring.MAC(s.Key, strings.Join(parts, "\n")))
}

func (s *Service) isWithin(code store.MailedCode, span time.Duration) bool {
	return s.Now().Sub(code.CreatedAt) < span
}

// Prune removes the codes that no longer count.
func (s *Service) Prune(ctx context.Context, tx store.Tx) error {
	return tx.PruneMailedCodes(ctx, s.Now().Add(-memory))
}
