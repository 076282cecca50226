package mailcode

import (
	"cmp"
	"context"
	"strings"
	"unicode"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const shortLength = 6

var (
	// errWrong does not say which it is, since that would show whether a mail was sent.
	errWrong = fault.New(fault.Forbidden, "That code is wrong, has expired, or was tried too often. "+
		"Check the newest mail. If its six digits do not work, enter its long code")
	errWrongLong = fault.New(fault.Forbidden, "That code is wrong, used or expired. Enter the six digits from the newest mail")
)

// normalize forgives case, spaces and dashes.
func normalize(typed string) string {
	return strings.Map(func(letter rune) rune {
		if unicode.IsLetter(letter) || unicode.IsDigit(letter) {
			return unicode.ToUpper(letter)
		}
		return -1
	}, typed)
}

// attempt is what a typed code comes to.
type attempt struct {
	// changed are the codes to store again: the one that is spent, or those that were guessed at.
	changed []store.MailedCode
	// refusal is nil if the address is proved.
	refusal error
}

// Check spends a code, or says why it does not prove the address. The six digits work only in the browser that asked
// for them, unless borrows is set. That is for a browser whose own request had the outcome Earlier.
//
// It reports whether the code is the one that this asker was sent. Only that may bind, since only its mail warned of it.
func (s *Service) Check(ctx context.Context, asker Asker, typed string, borrows bool) (isOwn bool, _ error) {
	typed = normalize(typed)
	var tried attempt
	try := func(ctx context.Context, db store.Reader) error {
		codes, err := db.MailedCodes(ctx, asker.Email, s.Now().Add(-memory))
		if err != nil {
			return err
		}
		if len(typed) != shortLength {
			tried = s.tryLong(codes, typed)
			return nil
		}
		tried = s.tryShort(codes, typed, s.browserOf(asker), borrows)
		if len(tried.changed) == 0 {
			return nil
		}
		inPool, err := db.CountWrongGuesses(ctx, tried.changed[0].Pool, s.Now().Add(-memory))
		if inPool >= guessesPerPool {
			tried = attempt{refusal: errWrong}
		}
		return err
	}
	if err := try(ctx, s.Store.Reader); err != nil {
		return false, err
	}
	if len(tried.changed) == 0 {
		return false, tried.refusal
	}

	// Guesses that come together must each be counted, so only this second try has a say.
	err := s.Store.WriteInGroup(ctx, store.TurnTimeout, func(ctx context.Context, tx store.Tx) error {
		if err := try(ctx, tx.Reader); err != nil {
			return err
		}
		for _, code := range tried.changed {
			if err := tx.UpdateMailedCode(ctx, code); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil || tried.refusal != nil {
		return false, cmp.Or(err, tried.refusal)
	}
	return tried.changed[0].Browser == s.browserOf(asker), nil
}

func spend(code store.MailedCode) attempt {
	code.Spent = true
	return attempt{changed: []store.MailedCode{code}}
}

func (s *Service) tryLong(codes []store.MailedCode, typed string) attempt {
	for _, code := range codes {
		if !code.Spent && s.isWithin(code, window) && s.hash(code.ID, typed) == code.LongHash {
			return spend(code)
		}
	}
	return attempt{refusal: errWrongLong}
}

// tryShort counts another browser's guesses apart, so that they cannot spoil a code for whoever asked for it.
func (s *Service) tryShort(codes []store.MailedCode, typed, browser string, borrows bool) attempt {
	left := guessesPerAddress
	for _, code := range codes {
		left -= code.Guesses + code.OthersGuesses
	}

	tried := attempt{refusal: errWrong}
	for i, code := range codes {
		guesses := &code.Guesses
		if code.Browser != browser {
			guesses = &code.OthersGuesses
		}
		isTheirs := code.Browser == browser || (borrows && i == 0)
		isOpen := code.ShortHash != "" && !code.Spent && s.isWithin(code, shortLife) && *guesses < guessesPerCode
		if !isTheirs || !isOpen || len(tried.changed) >= left {
			continue
		}
		if s.hash(code.ID, typed) == code.ShortHash {
			return spend(code)
		}
		*guesses++
		tried.changed = append(tried.changed, code)

	}
	return tried
}
