package oauthclient

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"time"
)

const (
	callbackPath = "/callback"
	// headerTimeout is how long a browser may take to send its request.
	headerTimeout = 10 * time.Second
	// lastPageTimeout is how long the last page may take to reach the browser.
	lastPageTimeout = time.Second
)

// LoginOptions configures Login.
type LoginOptions struct {
	// App needs only a Name, or an ID. Login sets its RedirectURI.
	App App
	// Port fixes the redirect URI, http://127.0.0.1:PORT/callback, for issuers
	// that match the port too. Zero takes any free one.
	Port int
	// Shelf keeps a client that Login registers, for the next Login. It may be nil.
	Shelf Shelf
	// Open shows the person a URL, and is required. It runs in its own
	// goroutine, because some launchers return only when the browser exits.
	Open func(url string) error
}

// Login signs a person in to resourceURL through their browser (RFC 8252),
// asking for a refresh token too. It waits for them until ctx ends.
func Login(ctx context.Context, client *http.Client, resourceURL string, opts LoginOptions) (Authorization, error) {
	resource, issuer, err := Discover(ctx, client, resourceURL)
	if err != nil {
		return Authorization{}, err
	}

	listener, app, err := listenAsClient(ctx, client, issuer, opts)
	if err != nil {
		return Authorization{}, err
	}
	defer func() { _ = listener.Close() }()

	r := &receiver{
		client:  client,
		attempt: Begin(resource, issuer, app).Offline(),
		done:    make(chan outcome, 1),
	}
	return r.await(ctx, listener, opts.Open)
}

// receiver takes the redirect that ends one attempt.
type receiver struct {
	client  *http.Client
	attempt Attempt
	// answered is set by the first redirect that brings the attempt's state.
	answered atomic.Bool
	// done has room for one outcome, the first.
	done chan outcome
}

type outcome struct {
	authorization Authorization
	err           error
}

// await opens the browser, and serves the redirect URI until there is an outcome.
func (r *receiver) await(ctx context.Context, listener net.Listener, open func(string) error) (Authorization, error) {
	mux := http.NewServeMux()
	mux.HandleFunc("GET "+callbackPath, func(w http.ResponseWriter, req *http.Request) { r.receive(ctx, w, req) })
	server := &http.Server{Handler: mux, ReadHeaderTimeout: headerTimeout}
	defer stop(ctx, server)

	go func() {
		err := server.Serve(listener)
		r.finish(Authorization{}, fmt.Errorf("listen for the redirect: %w", err))
	}()
	go func() {
		if err := open(r.attempt.URL()); err != nil {
			r.finish(Authorization{}, fmt.Errorf("open the browser: %w", err))
		}
	}()
	select {
	case result := <-r.done:
		return result.authorization, result.err
	case <-ctx.Done():
		return Authorization{}, fmt.Errorf("wait for the sign-in: %w", ctx.Err())
	}
}

// receive exchanges the code before it answers, so that the page tells the truth.
func (r *receiver) receive(ctx context.Context, w http.ResponseWriter, req *http.Request) {
	callback := req.URL.Query()
	// Any page can send a browser here; a stray or repeated request must not end the wait.
	isOurs := r.attempt.answeredBy(callback)
	isFirst := isOurs && r.answered.CompareAndSwap(false, true)
	if !isFirst {
		tell(w, http.StatusBadRequest, "This URL belongs to another sign-in, or was already used.")
		return
	}

	authorization, err := r.attempt.Exchange(ctx, r.client, callback)
	if err != nil {
		tell(w, http.StatusBadRequest, "Sign-in failed. Your terminal says why.")
	} else {
		tell(w, http.StatusOK, "You are signed in. You can close this tab.")
	}
	r.finish(authorization, err)
}

// finish keeps the first outcome and drops the rest.
func (r *receiver) finish(authorization Authorization, err error) {
	select {
	case r.done <- outcome{authorization: authorization, err: err}:
	default:
	}
}

// stop lets the last page reach the browser, but does not wait out its spare connections.
func stop(ctx context.Context, server *http.Server) {
	ctx, cancel := context.WithTimeout(ctx, lastPageTimeout)
	defer cancel()
	if err := server.Shutdown(ctx); err != nil {
		_ = server.Close()
	}
}

// tell shows the person a page with one message, which it does not escape.
func tell(w http.ResponseWriter, status int, message string) {
	const page = `<!doctype html><html lang="en"><meta name="color-scheme" content="light dark"><title>Tollgate</title>
<p style="margin: 40vh 1rem 0; font: 1.25rem system-ui, sans-serif; text-align: center">%s</p></html>`
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	// This fails only when the browser has gone.
	_, _ = fmt.Fprintf(w, page, message)
}
