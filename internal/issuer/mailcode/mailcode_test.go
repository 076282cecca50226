package mailcode_test

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/issuer/mailcode"
	"github.com/tollgate-mcp/tollgate/internal/notify/mailer"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

const ana = "ana@example.com"

// post is a service with a pool of 20. Addresses at example.com have licenses.
type post struct {
	*mailcode.Service
	signin.Inbox
	t     *testing.T
	clock *clock.Clock
}

func newPost(t *testing.T) *post {
	p := &post{t: t, clock: clock.New()}
	p.Service = &mailcode.Service{
		Store: storetest.Open(t),
		Send:  p.Inbox.Send,
		PoolOf: func(_ context.Context, email string) (mailcode.Pool, error) {
			if strings.HasSuffix(email, "@example.com") {
				return mailcode.Licensed, nil
			}
			return mailcode.Strangers, nil
		},
		PerHour: 20,
		Key:     []byte("key"),
		Now:     p.clock.Now,
	}
	return p
}

func from(place, email string) mailcode.Asker {
	return mailcode.Asker{Email: email, Browser: place, Network: place}
}

func (p *post) ask(asker mailcode.Asker) mailcode.Outcome {
	p.t.Helper()
	outcome, err := p.Ask(p.t.Context(), asker)
	if err != nil {
		p.t.Fatal(err)
	}
	return outcome
}

func (p *post) want(when string, asker mailcode.Asker, code string, borrows, works bool) {
	p.t.Helper()
	_, err := p.Check(p.t.Context(), asker, code, borrows)
	if (err == nil) != works || (err != nil && !fault.Is(err, fault.Forbidden)) {
		p.t.Errorf("%s: got %v, want it to work: %v", when, err, works)
	}
}

func TestSixDigitsWorkOnceInTheirBrowserForTenMinutes(t *testing.T) {
	p := newPost(t)
	home := from("home", ana)
	p.ask(home)
	code := p.Code(ana)
	p.want("in another browser", from("other", ana), code, false, false)
	p.want("for another address", from("home", "bo@example.com"), code, false, false)
	p.ask(home)
	p.want("spaced out, after a second mail", home, " "+code[:3]+" "+code[3:], false, true)
	p.want("again", home, code, false, false)
	p.clock.Advance(10 * time.Minute)
	p.want("late", home, p.Code(ana), false, false)
	p.want("the long code, in lower case", from("other", ana), strings.ToLower(p.LongCode(ana)), false, true)
	p.want("the long code again", home, p.LongCode(ana), false, false)
}

func TestGuessesThatComeTogetherAreEachCounted(t *testing.T) {
	p := newPost(t)
	p.ask(from("home", ana))
	var guesses sync.WaitGroup
	for range 30 {
		guesses.Go(func() { p.want("a guess", from("home", ana), "abcdef", false, false) })
	}
	clock.Await(t, &guesses)
	if p.compared() != 5 {
		t.Errorf("%d guesses were compared, want 5", p.compared())
	}
	p.want("the right code after those", from("home", ana), p.Code(ana), false, false)
}

func TestStrangerWhoFillsAnAddresssBoundsDoesNotShutItsOwnerOut(t *testing.T) {
	p := newPost(t)
	for range 20 {
		p.ask(from("stranger", ana))
	}
	home := from("home", ana)
	if outcome := p.ask(home); outcome != mailcode.Sent || len(p.To(ana)) != 6 {
		t.Fatalf("after a flood from one network: got %s and %d mails, want a sixth", outcome, len(p.To(ana)))
	}
	for range 10 {
		p.want("a guess at her code", from("stranger", ana), "abcdef", true, false)
	}
	p.want("her own code after those", home, p.Code(ana), false, true)

	for i := range 20 {
		p.ask(from(fmt.Sprint(i), ana))
	}
	if outcome := p.ask(home); outcome != mailcode.Earlier || len(p.To(ana)) != 11 {
		t.Fatalf("after a flood from many: got %s and %d mails, want none past 11", outcome, len(p.To(ana)))
	}
	p.want("the newest digits", home, p.Code(ana), true, true)

	p.ask(from("last", ana))
	p.clock.Advance(59 * time.Minute)
	if outcome := p.ask(home); outcome != mailcode.Earlier {
		t.Fatalf("got %s, want the address still to be full", outcome)
	}
	p.want("the newest long code", home, p.LongCode(ana), true, true)
}

func TestGuessesOfADayAreBoundedForAnAddressAndForAll(t *testing.T) {
	for want, victim := range map[int64]func(round int) string{
		50:   func(int) string { return ana },
		1000: func(round int) string { return fmt.Sprint(round, "@example.com") },
	} {
		p := newPost(t)
		for round := range 210 {
			asker := from(fmt.Sprint(round), victim(round))
			p.ask(asker)
			for range 5 {
				p.want("a guess", asker, "abcdef", false, false)
			}
			p.clock.Advance(5 * time.Minute)
		}
		if p.compared() != want {
			t.Errorf("%d guesses were compared, want %d", p.compared(), want)
		}
		p.clock.Advance(time.Hour)
		p.ask(from("home", ana))
		p.want("her digits", from("home", ana), p.Code(ana), false, false)
		p.want("her long code", from("home", ana), p.LongCode(ana), false, true)
	}
}

func TestDigitsCannotBeGuessedAtWhileTheyAreOnTheirWay(t *testing.T) {
	p := newPost(t)
	p.Service.Send = func(_ context.Context, message mailer.Message) error {
		p.want("even the right ones", from("home", ana), message.Subject[:6], false, false)
		return nil
	}
	p.ask(from("home", ana))
}

func TestFullPoolStopsOnlyStrangersAndTellsNobodyWhoIsOne(t *testing.T) {
	p := newPost(t)
	flood := func(place func(int) string) (mailed int) {
		for i := range 50 {
			email := fmt.Sprintf("%s%d@elsewhere.example", place(0), i)
			p.ask(from(place(i), email))
			mailed += len(p.To(email))
		}
		return mailed
	}
	fromOne := flood(func(int) string { return "one" })
	fromMany := flood(strconv.Itoa)
	if fromOne != 4 || fromMany != 16 {
		t.Errorf("one network caused %d mails and the others %d, want 4 and 16", fromOne, fromMany)
	}
	if outcome := p.ask(from("one", ana)); outcome != p.ask(from("one", "new@elsewhere.example")) {
		t.Errorf("a license shows in the outcome %s", outcome)
	}
	p.want("a licensed person", from("one", ana), p.Code(ana), false, true)
}

func TestMailThatFailsCountsAgainstNobody(t *testing.T) {
	p := newPost(t)
	p.Fail(errors.New("connection refused"))
	for range 12 {
		if _, err := p.Ask(t.Context(), from("home", ana)); !fault.Is(err, fault.Unavailable) {
			t.Fatalf("got %v, want an outage", err)
		}
	}
	p.Fail(nil)
	p.ask(from("home", ana))
	p.want("once mail is back", from("home", ana), p.Code(ana), false, true)
}

func (p *post) compared() int64 {
	count, _ := p.Store.CountWrongGuesses(p.t.Context(), string(mailcode.Licensed), time.Unix(0, 0))
	return count
}
