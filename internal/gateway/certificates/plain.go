package certificates

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"golang.org/x/net/netutil"
)

const (
	// challengePath is followed by the challenge's token (RFC 8555, section 8.3).
	challengePath = "/.well-known/acme-challenge/"

	// The plain listener has little to say, and so few connections and little patience.
	plainConnections = 1024
	plainTimeout     = 10 * time.Second
)

// ServePlain answers HTTP-01 challenges, and sends browsers on to public_url, until ctx ends. It closes the listener.
func (k *Keeper) ServePlain(ctx context.Context, listener net.Listener) {
	server := &http.Server{
		Handler:        http.HandlerFunc(k.answerPlain),
		ReadTimeout:    plainTimeout,
		WriteTimeout:   plainTimeout,
		MaxHeaderBytes: 64 << 10,
		ErrorLog:       slog.NewLogLogger(k.log.Handler(), slog.LevelWarn),
	}
	server.SetKeepAlivesEnabled(false)
	k.log.Info("redirecting plain HTTP", "listen", listener.Addr())
	defer server.Close()
	stop := context.AfterFunc(ctx, func() { _ = server.Close() }) // Serve reports what matters.
	defer stop()
	if err := server.Serve(netutil.LimitListener(listener, plainConnections)); !errors.Is(err, http.ErrServerClosed) {
		k.log.Error("tls.acme.http_listen is served no more", "error", err)
	}
}

func (k *Keeper) answerPlain(w http.ResponseWriter, r *http.Request) {
	if token, isChallenge := strings.CutPrefix(r.URL.Path, challengePath); isChallenge {
		k.answerChallenge(w, r, token)
		return
	}
	target := *k.publicURL
	target.Path = r.URL.Path
	target.RawPath = r.URL.RawPath
	target.RawQuery = r.URL.RawQuery
	// A client that followed a redirect would go on sending its token in the clear, and nobody would notice.
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		http.Error(w, "This server speaks only HTTPS. Use "+target.String(), http.StatusBadRequest)
		return
	}
	http.Redirect(w, r, target.String(), http.StatusMovedPermanently)
}

func (k *Keeper) answerChallenge(w http.ResponseWriter, r *http.Request, token string) {
	keyAuthorization, err := k.keyAuthorization(r.Context())
	// RFC 8555, section 8.1: the token, a dot, and the thumbprint of the account's key.
	openToken, _, _ := strings.Cut(keyAuthorization, ".")
	switch {
	case err != nil && !errors.Is(err, errNoChallenge):
		k.log.Warn("an ACME challenge could not be looked up", "error", err)
		w.Header().Set("Retry-After", "1")
		http.Error(w, "Try again shortly", http.StatusServiceUnavailable)
	case err != nil || token != openToken:
		http.NotFound(w, r)
	default:
		w.Header().Set("Content-Type", "application/octet-stream")
		_, _ = io.WriteString(w, keyAuthorization) // The authority reports an answer that it did not get.
	}
}
