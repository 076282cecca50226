package clients

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/internal/base/egress"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/flight"
	"github.com/tollgate-mcp/tollgate/internal/issuer/oautherror"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
)

const (
	fetchTimeout = 5 * time.Second
	// fetchesPerMinute bounds the requests that one network address can make this process send.
	fetchesPerMinute = 120
	keptCopies       = 500

	// A copy is kept for as long as its publisher says, up to longestLife.
	usualLife   = 5 * time.Minute
	longestLife = 24 * time.Hour
	// standInLife is how long an old copy is used before its publisher is tried again.
	standInLife = time.Minute
)

// fetch says what to get of a client's.
type fetch struct {
	url string
	// network is the address that asks.
	network string
	limit   int64
	// check refuses a body that is of no use, which is then not kept.
	check func([]byte) error
	// lastCopy, unless nil, finds one that is no longer in memory.
	lastCopy func(context.Context) (string, error)
	// again passes over a copy that is still fresh.
	again bool
}

// keptCopy is a body that has passed its check.
type keptCopy struct {
	body    []byte
	staleAt time.Time
}

// copyKey has the limit, so that what was fetched as keys cannot be taken for a description.
type copyKey struct {
	url   string
	limit int64
}

// fetcher gets the documents and keys that clients publish.
type fetcher struct {
	Options
	copies  *lru.Cache[copyKey, keptCopy]
	flights flight.Group[keptCopy]
}

func newFetcher(options Options) *fetcher {
	copies, _ := lru.New[copyKey, keptCopy](keptCopies) // It fails only for a size below one.
	return &fetcher{Options: options, copies: copies}
}

// get never remembers a failure. It uses an old copy only if the publisher has given no answer of its own.
func (f *fetcher) get(ctx context.Context, wanted fetch) ([]byte, error) {
	key := copyKey{url: wanted.url, limit: wanted.limit}
	old, isKept := f.copies.Get(key)
	if isKept && f.Now().Before(old.staleAt) && !wanted.again {
		return old.body, nil
	}
	if !isKept && wanted.lastCopy != nil {
		stored, _ := wanted.lastCopy(ctx) // Without one, the fetch may still work.
		old.body = []byte(stored)
	}
	if err := f.count(wanted, len(old.body) > 0); err != nil {
		if isKept {
			return old.body, nil // This URL has been fetched within the minute.
		}
		return nil, err
	}

	fresh, err := f.flights.Do(ctx, fmt.Sprint(key), fetchTimeout, func(ctx context.Context) (keptCopy, error) {
		return f.download(ctx, wanted)
	})
	switch {
	case err == nil:
		f.copies.Add(key, fresh)
		return fresh.body, nil
	case fault.Is(err, fault.Unauthenticated) || len(old.body) == 0:
		f.copies.Remove(key)
		return nil, err
	}
	f.copies.Add(key, keptCopy{body: old.body, staleAt: f.Now().Add(standInLife)})
	return old.body, nil
}

// count takes a fetch of a known URL from that URL's limit, so that no network's flood keeps it from being read anew.
func (f *fetcher) count(wanted fetch, isKnown bool) error {
	counter := wanted.network
	if isKnown {
		counter = wanted.url
	}
	return f.Rate.TakeHere(meter.Rate{
		Key:       "client documents:" + counter,
		PerMinute: fetchesPerMinute,
		Message:   "Too many clients' documents have been asked for",
	})
}

// download follows no redirect. Its errors do not say why a host could not be reached, which would map the network.
func (f *fetcher) download(ctx context.Context, wanted fetch) (keptCopy, error) {

	request, err := http.NewRequestWithContext(ctx, http.MethodGet, wanted.url, http.NoBody)
	if err != nil {
		return keptCopy{}, errUnknown
	}
	request.Header.Set("Accept", "application/json")
	response, err := f.Guarded.RoundTrip(request)
	if errors.Is(err, egress.ErrInward) {
		return keptCopy{}, unusable(wanted.url, "is at a private address")
	}
	if err != nil {
		return keptCopy{}, unreachable(wanted.url, err)
	}
	defer response.Body.Close()

	status := response.StatusCode
	body, err := io.ReadAll(io.LimitReader(response.Body, wanted.limit+1))
	switch {
	case status == http.StatusForbidden, status == http.StatusTooManyRequests, status >= http.StatusInternalServerError:
		return keptCopy{}, unreachable(wanted.url, fmt.Errorf("it answered HTTP %d", status))
	case status != http.StatusOK:
		return keptCopy{}, unusable(wanted.url, fmt.Sprintf("could not be fetched: it answered HTTP %d", status))
	case err != nil:
		return keptCopy{}, unreachable(wanted.url, err)
	case int64(len(body)) > wanted.limit:
		return keptCopy{}, unusable(wanted.url, fmt.Sprintf("is larger than %d bytes", wanted.limit))
	}
	return keptCopy{body: body, staleAt: f.Now().Add(lifeOf(response.Header))}, wanted.check(body)
}

func unusable(location, problem string) error {
	return oautherror.New(oautherror.InvalidClient, "The client's document at %.200s %s", location, problem)
}

func unreachable(location string, cause error) error {
	return fault.Outage(fmt.Sprintf("%.200s to fetch the client's document", location), cause)
}

// lifeOf reads Cache-Control (RFC 9111, section 5.2.2).
func lifeOf(header http.Header) time.Duration {
	life := usualLife
	for directive := range strings.SplitSeq(strings.ToLower(header.Get("Cache-Control")), ",") {
		name, value, _ := strings.Cut(strings.TrimSpace(directive), "=")
		switch name {
		case "no-store", "no-cache":
			return 0
		case "max-age":
			seconds, _ := strconv.ParseUint(value, 10, 32) // Nonsense counts as stale, and too much as the most.
			life = min(time.Duration(seconds)*time.Second, longestLife)
		}
	}
	return life
}
