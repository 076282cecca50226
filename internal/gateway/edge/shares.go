package edge

import (
	"net/http"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/share"
)

// accountsToFill is how many accounts it takes to use up the process's capacity.
const accountsToFill = 4

// Share is one account's part of something that the process has only so much of.
type Share struct {
	counter *share.Counter
	// what names it in a refusal.
	what string
}

// NewShare gives each account a quarter of the capacity, and never less than least.
func NewShare(capacity, least int64, what string) Share {
	most := max(capacity/accountsToFill, least)
	return Share{counter: share.NewCounter(most), what: what}
}

// Take counts an amount for an account until Free, or refuses it. The empty account has no bound.
func (s Share) Take(account string, amount int64) error {
	if s.counter.Take(account, amount) {
		return nil
	}
	refusal := fault.New(fault.Limited, "This account has its whole share of %s, which is %d. Try again shortly",
		s.what, s.counter.Most())
	refusal.RetryAfter = time.Second
	return refusal.WithReason("account_share")
}

// Free gives back what was taken.
func (s Share) Free(account string, amount int64) { s.counter.Free(account, amount) }

// Shares keeps one account, however many credentials it has, from taking the capacity that all share.
type Shares struct {
	Requests, Streams Share
	// Management stands apart from Requests, so that a token that fills those can still be revoked.
	Management Share
	memory     Share
}

// NewShares leaves each account at least what one of its credentials may have.
func NewShares(limits config.Limits) *Shares {
	largestBody := max(limits.RequestBody, limits.ManagementBody)
	running := func() Share {
		return NewShare(int64(limits.ConcurrentRequests), int64(limits.CallsPerCaller),
			"the running requests (limits.concurrent_requests)")
	}
	return &Shares{
		Requests:   running(),
		Management: running(),
		Streams:    NewShare(int64(limits.Streams), int64(limits.StreamsPerCaller), "the open streams (limits.streams)"),
		memory: NewShare(int64(limits.RequestMemory), int64(largestBody),
			"the bytes for request bodies (limits.request_memory)"),
	}
}

// ChargeBody counts a request's body, none of which may have been read yet, against an account until the request ends.
func (s *Shares) ChargeBody(r *http.Request, account string) {
	if body, ok := r.Body.(*heldBody); ok {
		body.share = s.memory
		body.account = account
	}
}
