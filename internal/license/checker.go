package license

import (
	"context"
	"errors"
	"log/slog"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/flight"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	cachedAnswers = 100_000
	// builtInTTL is how long a pass of the built-in server is kept. Every change to its licenses is known at once, so
	// only a change that was made past Tollgate, in the database itself, has to wait for this.
	builtInTTL = time.Hour
	// refusalTTL is short, so that someone who has just paid gets in.
	refusalTTL = 5 * time.Second
	// outageTTL keeps a failing server from being asked again by every request.
	outageTTL = time.Second
)

// Checker asks the license server about people, and caches the answers. It has at most one request under way for each
// person. When the server fails, a recent pass stands in for license.grace; after that the answer is an outage.
type Checker struct {
	// Shop is set before the first use, or stays empty.
	Shop Shop

	client   Client
	store    *store.Store
	settings config.License
	now      func() time.Time
	log      *slog.Logger
	cache    *lru.Cache[Request, *verdict]
	// flights are by email.
	flights flight.Group[*verdict]
}

// verdict is the outcome of asking once. It is never changed once it is in the cache.
type verdict struct {
	request Request
	// epoch is that of the store when the question was asked.
	epoch store.Epoch
	// topics are what an answer of the built-in server rests on.
	topics []store.Topic
	// answer is the server's. During an outage it is the last one that came.
	answer Answer
	// outage is why the server gave no answer.
	outage error
	// staleAt is when to ask again.
	staleAt time.Time
	// graceEnds is until when answer may stand in during an outage. It is zero for a refusal.
	graceEnds time.Time
	// busy is set when the server has yet to decide. Such a verdict is never cached.
	busy bool
}

// answers reports whether the verdict, which may be nil, is about this request, and holds in this epoch.
func (c *Checker) answers(v *verdict, request Request, at store.Epoch) bool {
	return v != nil && v.request == request && c.holds(v, at)
}

func (c *Checker) holds(v *verdict, at store.Epoch) bool { return c.store.Holds(v.epoch, at, v.topics) }

func (v *verdict) isFresh(now time.Time) bool { return now.Before(v.staleAt) }

// isInGrace reports whether the server is failing, and its last pass may still stand in.
func (v *verdict) isInGrace(now time.Time) bool { return v.outage != nil && now.Before(v.graceEnds) }

// NewChecker returns a Checker that asks through client.
func NewChecker(
	client Client, db *store.Store, settings config.License, now func() time.Time, log *slog.Logger,
) *Checker {
	cache, _ := lru.New[Request, *verdict](cachedAnswers) // It fails only for a size below one.
	return &Checker{
		client:   client,
		store:    db,
		settings: settings,
		now:      now,
		log:      log,
		cache:    cache,
	}
}

// Require returns the person's license if it is active and opens the workspace, and else a refusal that says why.
// For the management API, workspace is "".
func (c *Checker) Require(ctx context.Context, at store.Epoch, request Request, workspace string) (Answer, error) {
	answer, err := c.Check(ctx, at, request)
	switch {
	case err != nil:
		return Answer{}, err
	case !answer.Active:
		return Answer{}, c.refusal(request.Email, answer.Reason)
	case !Opens(answer.Workspaces, workspace):
		return Answer{}, c.refusal(request.Email, ReasonWorkspace)
	}
	return answer, nil
}

// Check returns the license server's answer, which may be a refusal.
// An answer of the built-in server is not used once a write has touched its person or domain, so a change holds at once.
func (c *Checker) Check(ctx context.Context, at store.Epoch, request Request) (Answer, error) {
	if c.settings.URL != "" {
		at = 0 // Another server's licenses do not change with this store's epoch.
	}
	cached, _ := c.cache.Get(request)
	isAnswer := cached != nil && cached.outage == nil && c.holds(cached, at)
	if isAnswer && cached.isFresh(c.now()) {
		return cached.answer, nil
	}
	return c.renewPatiently(ctx, at, request, cached)
}

// Glance is Check for an address that a stranger has typed. It pushes no answer out of the cache, and troubles no other
// server: with one of those, the address has no license.
func (c *Checker) Glance(ctx context.Context, request Request) (Answer, error) {
	if c.settings.URL != "" {
		return Answer{Reason: ReasonMissing}, nil
	}
	return c.client.Ask(ctx, request)
}

// renewPatiently asks again while the server is busy. Each request has license.timeout to itself, so a server that
// hangs is still an outage after that time.
func (c *Checker) renewPatiently(
	ctx context.Context, at store.Epoch, request Request, cached *verdict,
) (Answer, error) {
	giveUp := c.now().Add(store.TurnTimeout)
	for {
		answer, err := c.renew(ctx, at, request, cached)
		busy := errors.Is(err, store.ErrBusy)
		if !busy || !c.now().Before(giveUp) {
			return answer, err
		}
		if !backoff.Pause(ctx, busyPause) {
			return Answer{}, context.Cause(ctx)
		}
	}
}

// renew turns the current verdict into an answer or an error.
func (c *Checker) renew(ctx context.Context, at store.Epoch, request Request, cached *verdict) (Answer, error) {
	current, err := c.currentVerdict(ctx, at, request, cached)
	switch {
	case err != nil:
		return Answer{}, err
	case current.busy:
		return Answer{}, store.ErrBusy
	case current.outage != nil && !current.isInGrace(c.now()):
		return Answer{}, fault.Outage("the license server", current.outage)
	}
	return current.answer, nil
}

// currentVerdict returns the cached verdict if that will do, and else waits for a new one.
func (c *Checker) currentVerdict(
	ctx context.Context, at store.Epoch, request Request, cached *verdict,
) (*verdict, error) {
	ask := func(ctx context.Context) (*verdict, error) { return c.askUnlessFresh(ctx, at, request), nil }

	if c.answers(cached, request, at) {
		now := c.now()
		if cached.isFresh(now) {
			return cached, nil
		}
		if cached.isInGrace(now) {
			// The server is known to be failing, and may take its whole timeout to do so again. So nobody waits for it.
			c.flights.Start(ctx, request.Email, c.settings.Timeout, ask)
			return cached, nil
		}
	}

	for {
		found, err := c.flights.Do(ctx, request.Email, c.settings.Timeout, ask)
		if err != nil {
			return nil, err
		}
		// The flight that this request joined may be about the person's other resource, or an earlier epoch.
		if c.answers(found, request, at) {
			return found, nil
		}
	}
}

// askUnlessFresh looks in the cache once more, since the flight before this one may have brought the answer.
func (c *Checker) askUnlessFresh(ctx context.Context, at store.Epoch, request Request) *verdict {
	last, _ := c.cache.Peek(request)
	if c.answers(last, request, at) && last.isFresh(c.now()) {
		return last
	}
	return c.ask(ctx, at, request, last)
}

// ask sends one request, and caches the outcome. last is the verdict before it, or nil.
func (c *Checker) ask(ctx context.Context, at store.Epoch, request Request, last *verdict) *verdict {
	answer, err := c.client.Ask(ctx, request)
	next := &verdict{request: request, epoch: at, topics: store.TopicsOfPerson(request.Email)}
	switch {
	case errors.Is(err, store.ErrBusy):
		next.busy = true
		return next
	case err != nil:
		c.recordOutage(next, err, last)
	default:
		c.recordAnswer(next, answer)
	}
	c.cache.Add(request, next)
	return next
}

// recordAnswer says how long an answer is good. Neither the cache nor the grace outlasts the license.
func (c *Checker) recordAnswer(next *verdict, answer Answer) {
	now := c.now()
	if answer.Active && answer.expiredBy(now) {
		answer = Answer{Reason: ReasonExpired}
	}
	next.answer = answer
	if !answer.Active {
		next.staleAt = now.Add(min(refusalTTL, c.settings.CacheTTL))
		return
	}
	life := c.settings.CacheTTL
	if c.settings.URL == "" {
		life = max(life, builtInTTL)
	}
	next.staleAt = answer.notPastExpiry(now.Add(life))
	next.graceEnds = answer.notPastExpiry(next.staleAt.Add(c.settings.Grace))
}

// recordOutage carries the last answer over, with what is left of its grace.
func (c *Checker) recordOutage(next *verdict, outage error, last *verdict) {
	next.outage = outage
	next.staleAt = c.now().Add(outageTTL)
	c.log.Warn("the license server cannot answer", "error", outage)

	// A person's open stream is checked again as delegated, and is owed the grace of their own requests.
	if last == nil && next.request.Delegated {
		own := next.request
		own.Delegated = false
		last, _ = c.cache.Peek(own)
		if last == nil {
			own.Delegated = true
			own.ByKey = true
			last, _ = c.cache.Peek(own)
		}
	}
	// A pass that a write has touched may have been suspended since.
	if last != nil && c.holds(last, next.epoch) {
		next.answer = last.answer
		next.graceEnds = last.graceEnds
	}
}
