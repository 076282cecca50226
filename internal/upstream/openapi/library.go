package openapi

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/internal/base/flight"
)

const (
	// keptDocuments bounds the library. A server keeps its own tools when its document is pushed out.
	keptDocuments = 64
	// readTimeout bounds fetching and parsing one document. That goes on when the list which asked for it has given up.
	readTimeout = time.Minute
)

// Library reads documents, and keeps what it has made of them. So a document is parsed once, however many
// workspaces and people reach its API, and however often it is fetched.
type Library struct {
	now     func() time.Time
	log     *slog.Logger
	shelf   *lru.Cache[string, *edition]
	flights flight.Group[*edition]
	// parser is Parse, except in a test.
	parser func([]byte, Options) (*API, error)
	// parsing holds a value while a document is parsed, since that may take hundreds of MiB.
	parsing chan struct{}
	// reloads counts the times that files were to be read again.
	reloads atomic.Int64
}

// edition is one reading of a document. It never changes.
type edition struct {
	api *API
	// fault is set in place of api, so that a bad document is not parsed again either.
	fault  error
	digest [sha256.Size]byte
	etag   string
	// location is what relative servers are resolved against.
	location string
	readAt   time.Time
	// patience is how long it took to get. A list that gave up meanwhile finds it when it asks again.
	patience time.Duration
	// reloads is the library's count when it was read.
	reloads int64
}

// NewLibrary returns an empty one.
func NewLibrary(now func() time.Time, log *slog.Logger) *Library {
	shelf, _ := lru.New[string, *edition](keptDocuments) // It fails only for a size below one.
	return &Library{
		now:     now,
		log:     log,
		shelf:   shelf,
		parser:  Parse,
		parsing: make(chan struct{}, 1),
	}
}

// Want says which document to get, and how.
type Want struct {
	Options
	// Transport fetches a URL. Guarded says that it keeps to public addresses, and that the location must be no file.
	Transport http.RoundTripper
	Guarded   bool
	// Header goes with the request, and not beyond its origin.
	Header http.Header
	// MaxAge is how old a copy from a URL may be.
	MaxAge time.Duration
}

// key tells apart all who might be given different tools. It is hashed, since it has secrets in it.
func (w Want) key() string {
	hash := sha256.Sum256(fmt.Appendf(nil, "%q %t %q", w.Options, w.Guarded, w.Header))
	return string(hash[:])
}

// ReloadFiles has each file read again when it is next asked for.
func (l *Library) ReloadFiles() { l.reloads.Add(1) }

// Get returns a document's API. It is the same value for as long as the document stays the same.
// A fault of the document is an Error. Any other is the network's.
func (l *Library) Get(ctx context.Context, want Want) (*API, error) {
	key := want.key()
	known, _ := l.shelf.Get(key)
	if l.isCurrent(known, want) {
		return known.api, known.fault
	}
	// A reading that began before the reload may have the old file.
	flightKey := fmt.Sprint(key, l.reloads.Load())
	fresh, err := l.flights.Do(ctx, flightKey, readTimeout, func(ctx context.Context) (*edition, error) {
		fresh, err := l.read(ctx, want, known)
		if err == nil {
			l.shelf.Add(key, fresh)
		}
		return fresh, err
	})
	if err != nil {
		return nil, err
	}
	return fresh.api, fresh.fault
}

func (l *Library) isCurrent(known *edition, want Want) bool {
	switch {
	case known == nil:
		return false
	case IsURL(want.Location):
		return l.now().Sub(known.readAt) < max(want.MaxAge, known.patience)
	}
	return known.fault == nil && known.reloads == l.reloads.Load()
}

func (l *Library) read(ctx context.Context, want Want, known *edition) (*edition, error) {
	began := l.now()
	fresh := edition{location: want.Location, reloads: l.reloads.Load()}
	content, err := fetch(ctx, want, known, &fresh)
	if err == nil {
		fresh.digest = sha256.Sum256(content)
	}
	switch {
	case errors.Is(err, errUnchanged), err == nil && known != nil && known.digest == fresh.digest:
		fresh.api = known.api
		fresh.fault = known.fault
		fresh.digest = known.digest
		err = nil
	case err == nil:
		err = l.parse(ctx, content, want.Options, &fresh)
	}
	fresh.readAt = l.now()
	fresh.patience = fresh.readAt.Sub(began).Truncate(time.Second)

	// As with the settings, a file that was saved with a mistake leaves the one before it in force.
	failure := errors.Join(err, fresh.fault)
	hasWorked := known != nil && known.api != nil
	if failure != nil && hasWorked && !IsURL(want.Location) {
		l.log.Error("the OpenAPI document "+failure.Error()+"; the one before it stays in force", "file", want.Location)
		return &edition{api: known.api, digest: known.digest, reloads: fresh.reloads}, nil
	}
	return &fresh, err
}

func (l *Library) parse(ctx context.Context, content []byte, options Options, into *edition) error {
	select {
	case l.parsing <- struct{}{}:
		defer func() { <-l.parsing }()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	// A tenant's document is parsed outside any HTTP handler, where a panic would end the process.
	defer func() {
		if cause := recover(); cause != nil {
			l.log.ErrorContext(ctx, "parsing an OpenAPI document panicked", "cause", cause, "stack", string(debug.Stack()))
			into.fault = Error("met a flaw in Tollgate, which its log describes")
		}
	}()
	options.Location = into.location
	into.api, into.fault = l.parser(content, options)
	return nil
}
