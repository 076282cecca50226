package oauthclient

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strconv"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
)

// Shelf keeps the clients that Login registers, under their RegistrationKey.
type Shelf interface {
	// Load returns the zero Registration if it has none.
	Load(key string) Registration
	Save(key string, registration Registration) error
}

// noShelf keeps nothing.
type noShelf struct{}

func (noShelf) Load(string) Registration        { return Registration{} }
func (noShelf) Save(string, Registration) error { return nil }

// listenAsClient opens the port on this machine that the browser comes back to (RFC 8252, section 7.3), and returns
// the client whose redirect URI that is.
func listenAsClient(
	ctx context.Context, client *http.Client, issuer issuermeta.Metadata, opts LoginOptions,
) (net.Listener, App, error) {
	if opts.Shelf == nil || opts.App.ID != "" {
		opts.Shelf = noShelf{}
	}
	key := RegistrationKey(issuer, opts.App)
	kept := opts.Shelf.Load(key)
	listener, err := listen(ctx, opts.Port, kept.App.RedirectURI)
	if err != nil {
		return nil, App{}, fmt.Errorf("listen for the redirect: %w", err)
	}

	opts.App.RedirectURI = "http://" + listener.Addr().String() + callbackPath
	app, err := clientFor(ctx, client, issuer, opts, key, kept)
	if err != nil {
		_ = listener.Close()
		return nil, App{}, err
	}
	return listener, app, nil
}

// listen takes the given port. For 0 it takes that of the kept redirect URI if it is free, and else any.
func listen(ctx context.Context, port int, keptURI string) (net.Listener, error) {
	const host = "127.0.0.1"
	var config net.ListenConfig
	if kept, err := url.Parse(keptURI); err == nil && kept.Port() != "" && port == 0 {
		if listener, err := config.Listen(ctx, "tcp", net.JoinHostPort(host, kept.Port())); err == nil {
			return listener, nil
		}
	}
	return config.Listen(ctx, "tcp", net.JoinHostPort(host, strconv.Itoa(port)))
}

// clientFor returns the client that opts gives, or the kept one, or a new one.
func clientFor(
	ctx context.Context, client *http.Client, issuer issuermeta.Metadata, opts LoginOptions, key string, kept Registration,
) (App, error) {
	if opts.App.ID != "" {
		return Register(ctx, client, issuer, opts.App)
	}
	if kept.App.RedirectURI != opts.App.RedirectURI {
		kept = Registration{} // Many issuers match the port too.
	}
	current, err := kept.OrNew(ctx, client, issuer, opts.App)
	if err != nil {
		return App{}, err
	}
	if err := opts.Shelf.Save(key, current); err != nil {
		return App{}, fmt.Errorf("keep the client: %w", err)
	}
	return current.App, nil
}
