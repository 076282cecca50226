package license

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/flight"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	cachedAnswers = 20_000
	// refusalTTL is short, so that someone who has just paid gets in.
	refusalTTL = 5 * time.Second
	// outageTTL keeps a failing server from being asked again by every request.
	outageTTL = time.Second
)

// Checker answers from its cache where it can, and has one request in flight per person at most.
type Checker struct {
	client   Client
	settings config.License
	now      func() time.Time
	log      *slog.Logger
	cache    *lru.Cache[Request, *verdict]
	flights  flight.Group[*verdict]
}

// verdict is the outcome of asking once.
type verdict struct {
	request Request
	epoch   store.Epoch
	// During an outage, answer is the last one that came, and graceEnds is how long that may stand in.
	answer    Answer
	outage    error
	staleAt   time.Time
	graceEnds time.Time
	// busy is set when the server has yet to decide. Such a verdict is never cached.
	busy bool
}

// NewChecker returns a Checker that asks through client.
func NewChecker(client Client, settings config.License, now func() time.Time, log *slog.Logger) *Checker {
	cache, _ := lru.New[Request, *verdict](cachedAnswers) // It fails only for a size below one.
	return &Checker{
		client:   client,
		settings: settings,
		now:      now,
		log:      log,
		cache:    cache,
	}
}

// Require returns the person's license if it is active and opens the workspace, which is empty for the management API.
func (c *Checker) Require(ctx context.Context, at store.Epoch, request Request, workspace string) (Answer, error) {
	answer, err := c.Check(ctx, at, request)
	switch {
	case err != nil:
		return Answer{}, err
	case !answer.Active:
		return Answer{}, c.refusal(request.Email, answer.Reason)
	case workspace != "" && answer.Workspaces != nil && !slices.Contains(answer.Workspaces, workspace):
		return Answer{}, c.refusal(request.Email, ReasonWorkspace)
	}
	return answer, nil
}

// Check returns the license server's answer. The built-in server's answers last only for their epoch, so its changes hold at once.
func (c *Checker) Check(ctx context.Context, at store.Epoch, request Request) (Answer, error) {
	if c.settings.URL != "" {
		at = 0
	}
	found, _ := c.cache.Get(request)
	if found != nil && found.outage == nil && found.epoch >= at && c.now().Before(found.staleAt) {
		return found.answer, nil
	}
	return c.renewPatiently(ctx, at, request, found)
}

// renewPatiently asks again while the server is busy. Each request has license.timeout to itself, so a server that
// hangs is still an outage after that time.
func (c *Checker) renewPatiently(ctx context.Context, at store.Epoch, request Request, found *verdict) (Answer, error) {
	giveUp := c.now().Add(store.TurnTimeout)
	for {
		answer, err := c.renew(ctx, at, request, found)
		if !errors.Is(err, store.ErrBusy) || !c.now().Before(giveUp) {
			return answer, err
		}
		if !backoff.Pause(ctx, busyPause) {
			return Answer{}, context.Cause(ctx)
		}
	}
}

func (c *Checker) renew(ctx context.Context, at store.Epoch, request Request, found *verdict) (Answer, error) {
	answers := func(v *verdict) bool { return v != nil && v.request == request && v.epoch >= at }
	ask := func(ctx context.Context) (*verdict, error) {
		last, _ := c.cache.Peek(request)
		if answers(last) && c.now().Before(last.staleAt) {
			return last, nil
		}
		return c.ask(ctx, at, request, last), nil
	}
	if now := c.now(); answers(found) && !now.Before(found.staleAt) {
		if found.outage != nil && now.Before(found.graceEnds) {
			// The server is known to be failing, and may take its whole timeout to do so again.
			c.flights.Start(ctx, request.Email, c.settings.Timeout, ask)
		} else {
			found = nil
		}
	}
	// The flight that a request joins may be about the person's other resource, or an earlier epoch.
	for !answers(found) {
		var err error
		if found, err = c.flights.Do(ctx, request.Email, c.settings.Timeout, ask); err != nil {
			return Answer{}, err
		}
	}
	if found.busy {
		return Answer{}, store.ErrBusy
	}
	if found.outage != nil && !c.now().Before(found.graceEnds) {
		return Answer{}, fault.Outage("the license server", found.outage)
	}
	return found.answer, nil
}

func (c *Checker) ask(ctx context.Context, at store.Epoch, request Request, last *verdict) *verdict {
	answer, err := c.client.Ask(ctx, request)
	if errors.Is(err, store.ErrBusy) {
		return &verdict{request: request, epoch: at, busy: true}
	}
	now := c.now()
	if answer.Active && answer.expiredBy(now) {
		answer = Answer{Reason: ReasonExpired}
	}
	v := &verdict{
		request: request,
		epoch:   at,
		answer:  answer,
		outage:  err,
	}
	switch {
	case err != nil:
		c.log.Warn("the license server cannot answer", "error", err)
		v.staleAt = now.Add(outageTTL)
		// A person's open stream is checked again as delegated, and is owed the grace of their own requests.
		if request.Delegated && last == nil {
			own := request
			own.Delegated = false
			last, _ = c.cache.Peek(own)
		}
		// A pass from an earlier epoch may have been suspended since.
		if last != nil && last.epoch >= at {
			v.answer = last.answer
			v.graceEnds = last.graceEnds
		}
	case answer.Active:
		v.staleAt = answer.notPastExpiry(now.Add(c.settings.CacheTTL))
		v.graceEnds = answer.notPastExpiry(v.staleAt.Add(c.settings.Grace))
	default:
		v.staleAt = now.Add(min(refusalTTL, c.settings.CacheTTL))
	}
	c.cache.Add(request, v)
	return v
}

func (a Answer) expiredBy(t time.Time) bool { return a.ExpiresAt != nil && *a.ExpiresAt <= t.Unix() }

func (a Answer) notPastExpiry(t time.Time) time.Time {
	if a.expiredBy(t) {
		return time.Unix(*a.ExpiresAt, 0)
	}
	return t
}
