// Package certificates gets and renews the listener's certificate from an ACME authority (RFC 8555).
//
// All state is in the store. A replica claims the order there before it asks the authority, and puts the answer to the
// challenge there, so the authority may call any replica. Each replica reads the stored certificate at intervals.
//
// The protocol is acmez's. CertMagic, which is built on it, would also do the scheduling, but it opens listeners of its
// own and starts goroutines that nothing can stop.
package certificates

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// How often a replica looks at the store, with a certificate and without.
const (
	lookInterval    = time.Minute
	waitingInterval = time.Second
)

// Options is what Open needs.
type Options struct {
	// Settings has tls.acme switched on.
	Settings config.Config
	Store    *store.Store
	Master   keyring.Master
	Log      *slog.Logger
	Now      func() time.Time
	// Transport, unless nil, takes the place of the network.
	Transport http.RoundTripper
}

// Keeper keeps the certificate for public_url in force on one replica.
type Keeper struct {
	options Options
	// id is that of the stored certificate, and of its order.
	id        string
	publicURL *url.URL
	log       *slog.Logger
	authority *authority
	// current is nil until there is a certificate.
	current atomic.Pointer[tls.Certificate]
	// reading is held during a read that a stranger's connection has caused. So those take one of the store's
	// connections at most.
	reading chan struct{}
	// hasLooked is set once Tend has read the order. Only Tend uses it.
	hasLooked bool
}

// Open reads the stored certificate, if there is one. It asks the authority nothing.
func Open(ctx context.Context, options Options) (*Keeper, error) {
	publicURL, err := url.Parse(options.Settings.PublicURL)
	if err != nil {
		return nil, err
	}
	k := &Keeper{
		options:   options,
		id:        idOf(publicURL, options.Settings.TLS.ACME),
		publicURL: publicURL,
		log:       options.Log.With("host", publicURL.Hostname()),
		reading:   make(chan struct{}, 1),
	}
	k.authority, err = newAuthority(options, publicURL.Hostname())
	if err != nil {
		return nil, err
	}
	if _, err := k.load(ctx); err != nil {
		return nil, err
	}
	return k, nil
}

// idOf has the directory in it, so that a certificate from a staging authority is never taken for a real one.
func idOf(publicURL *url.URL, acme config.ACME) string {
	return publicURL.Hostname() + " " + acme.Directory
}

// Run tends the certificate until ctx ends.
func (k *Keeper) Run(ctx context.Context) {
	for {
		err := k.Tend(ctx)
		if err != nil && ctx.Err() == nil {
			k.log.Warn("the certificate could not be looked after", "error", err)
		}
		pause := lookInterval
		if err == nil && k.current.Load() == nil {
			pause = waitingInterval
		}
		if !backoff.Pause(ctx, pause) {
			return
		}
	}
}

// Tend takes up the stored certificate, and asks the authority if that is due and no other replica does so. Its error
// is the store's: what goes wrong at the authority is logged, and stored with the order.
func (k *Keeper) Tend(ctx context.Context) error {
	if _, err := k.load(ctx); err != nil {
		return err
	}
	order, claimed, err := k.claim(ctx)
	if err != nil || !claimed {
		return err
	}
	next, err := k.attempt(ctx, order)
	switch {
	case err == nil:
		return k.succeed(ctx, order, next)
	case ctx.Err() != nil:
		return k.release(ctx, order) // A stop is no failure, and another replica may go on at once.
	default:
		return k.fail(ctx, order, err)
	}
}

// load puts the stored certificate in force, and returns its row. The row is zero if there is none.
func (k *Keeper) load(ctx context.Context) (store.Certificate, error) {
	stored, err := k.options.Store.Certificate(ctx, k.id)
	if errors.Is(err, store.ErrNotFound) {
		return store.Certificate{}, nil
	}
	if err != nil {
		return store.Certificate{}, fmt.Errorf("read the certificate: %w", err)
	}
	certificate, err := k.unseal(stored)
	if err != nil {
		return store.Certificate{}, fmt.Errorf("the stored certificate for %s: %w", k.publicURL.Hostname(), err)
	}
	k.current.Store(&certificate)
	return stored, nil
}

func (k *Keeper) unseal(stored store.Certificate) (tls.Certificate, error) {
	key, err := k.box().Open(stored.Sealed, stored.ID)
	if err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair([]byte(stored.Chain), key)
}

func (k *Keeper) box() keyring.Box { return k.options.Master.Box(store.SealedCertificates.Purpose) }
