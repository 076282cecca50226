package mailcode

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/notify/mailer"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Outcome is what may be told to whoever has asked. It is the same whether or not the address has a license.
type Outcome string

// The outcomes.
const (
	Sent Outcome = "sent"
	// Earlier means that the address has had enough mails, so that one of those must do.
	Earlier Outcome = "earlier"
	// Crowded means that a pool is full, so that a mail has gone out only if the address is in another.
	Crowded Outcome = "crowded"
)

// Ask mails a code, as far as the limits allow.
func (s *Service) Ask(ctx context.Context, asker Asker) (Outcome, error) {
	code := store.MailedCode{
		ID:        store.NewID(),
		Email:     asker.Email,
		Browser:   s.browserOf(asker),
		Network:   s.hash(asker.Network),
		CreatedAt: s.Now(),
	}
	pool, err := s.PoolOf(ctx, asker.Email)
	if err != nil {
		return "", err
	}
	code.Pool = string(pool)
	// A refusal is found by reading, so that a flood takes no turn from the writers.
	outcome, mayMail, err := s.judge(ctx, s.Store.Reader, code)
	if err != nil || !mayMail {
		return outcome, err
	}

	short, long := newCodes()

	code.LongHash = s.hash(code.ID, normalize(long))
	err = s.Store.WriteInGroup(ctx, store.TurnTimeout, func(ctx context.Context, tx store.Tx) (err error) {
		outcome, mayMail, err = s.judge(ctx, tx.Reader, code)
		if err != nil || !mayMail {
			return err
		}
		return tx.AddMailedCode(ctx, code)
	})
	if err != nil || !mayMail {
		return outcome, err
	}
	// A mail that counts must arrive, also if whoever asked for it hangs up.
	return outcome, s.deliver(context.WithoutCancel(ctx), code, short, s.message(asker, short, long))
}

func (s *Service) judge(
	ctx context.Context, db store.Reader, code store.MailedCode,
) (_ Outcome, mayMail bool, _ error) {
	since := s.Now().Add(-window)
	earlier, err := db.MailedCodes(ctx, code.Email, since)
	if err != nil {
		return "", false, err
	}
	if hasHadEnough(earlier, code.Network) {
		return Earlier, false, nil
	}

	outcome := Sent
	mayMail = true
	for _, pool := range []Pool{Strangers, Colleagues} {
		inAll, fromNetwork, err := db.CountMailedCodes(ctx, string(pool), code.Network, since)
		if err != nil {
			return "", false, err
		}
		if inAll >= s.PerHour || fromNetwork >= max(1, s.PerHour/askersPerPool) {
			outcome = Crowded
			mayMail = mayMail && Pool(code.Pool) != pool
		}
	}
	return outcome, mayMail, nil
}

// hasHadEnough counts only the mails whose long code still works.
func hasHadEnough(earlier []store.MailedCode, network string) bool {
	var inAll, fromNetwork int
	for _, code := range earlier {
		if code.Spent {
			continue
		}
		inAll++
		if code.Network == network {
			fromNetwork++
		}
	}
	return inAll >= mailsPerAddress || fromNetwork >= mailsPerAsker
}

// deliver lets the six digits be guessed at only once they are sent, since a mail that fails may leave no trace.
func (s *Service) deliver(ctx context.Context, code store.MailedCode, short string, message mailer.Message) error {
	sendErr := s.Send(ctx, message)
	if sendErr == nil {
		return s.Store.WriteInGroup(ctx, store.TurnTimeout, func(ctx context.Context, tx store.Tx) error {
			return tx.ActivateMailedCode(ctx, code.ID, s.hash(code.ID, short))
		})
	}
	// The mail still counts in its pool, or strangers could try without end.
	code.Spent = true
	err := s.Store.WriteInGroup(ctx, store.TurnTimeout, func(ctx context.Context, tx store.Tx) error {
		if Pool(code.Pool) != Licensed {
			return tx.UpdateMailedCode(ctx, code)
		}
		return tx.DeleteMailedCode(ctx, code.ID)
	})

	failure := fault.Outage("the mail server", errors.Join(sendErr, err))
	failure.Message = "The code could not be mailed, since the mail server does not answer as it should. " +
		"Try again shortly, or sign in another way"
	if errors.Is(sendErr, mailer.ErrRecipient) {
		failure.Kind = fault.Invalid
		failure.RetryAfter = 0
		failure.Message = "The mail server takes no mail for " + code.Email + ". Check the address"
	}
	return failure
}

// newCodes returns six digits, and 100 bits in groups of four letters.
func newCodes() (short, long string) {
	const letters, groupSize = 20, 4
	number, _ := rand.Int(rand.Reader, big.NewInt(1_000_000)) // It never fails.
	var groups []string
	for group := range slices.Chunk([]byte(rand.Text()[:letters]), groupSize) {
		groups = append(groups, string(group))
	}
	return fmt.Sprintf("%06d", number), strings.Join(groups, "-")
}

func (s *Service) message(to Asker, short, long string) mailer.Message {
	const text = `Your code to sign in to %s is

    %s

It works once, within 10 minutes. If the page asks for the long code, give it this one, which works for an hour:

    %s

Give neither code to anyone. If you did not ask for this mail, you can ignore it.
`
	var warning string
	if to.Binds != "" {
		warning = "\nThe code also lets the account at " + to.Binds + " that asked for it sign in as you from now on.\n"
	}
	return mailer.Message{
		To:      to.Email,
		Subject: short + " is your code to sign in to " + s.Site,
		Text:    fmt.Sprintf(text, s.Site, short, long) + warning,
	}
}
