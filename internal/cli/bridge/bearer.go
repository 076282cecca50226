package bridge

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/cli/logincache"
)

// Bearer is a source of tokens, such as a *logincache.Keeper.
// In both methods, refused is a token that the server has just turned away, or empty.
type Bearer interface {
	// Saved returns a token without troubling the person, or logincache.ErrSignedOut.
	Saved(ctx context.Context, refused string) (string, error)
	// Token may ask the person to sign in.
	Token(ctx context.Context, refused string) (string, error)
}

// Fixed is a Bearer that has one token, and cannot get another.
type Fixed string

// Saved implements Bearer.
func (f Fixed) Saved(context.Context, string) (string, error) { return string(f), nil }

// Token implements Bearer.
func (f Fixed) Token(context.Context, string) (string, error) { return string(f), nil }

// do sends a request with the token at hand, if any, and once more with a new one after a 401.
func (b *bridge) do(ctx context.Context, method string, header http.Header, body []byte) (*http.Response, error) {
	token, err := b.Bearer.Saved(ctx, "")
	if err != nil && !errors.Is(err, logincache.ErrSignedOut) {
		return nil, err
	}
	reply, err := b.send(ctx, method, header, body, token)
	if statusOf(err) != http.StatusUnauthorized {
		return reply, err
	}

	// Only the client's own messages are worth a browser window: the standing stream and the goodbye are not.
	replace := b.Bearer.Saved
	if method == http.MethodPost {
		replace = b.Bearer.Token
	}
	fresh, replaceErr := replace(ctx, token)
	if replaceErr != nil {
		return nil, replaceErr
	}
	if fresh == token {
		return nil, err
	}
	return b.send(ctx, method, header, body, fresh)
}

// send makes one HTTP request. A status other than success comes back as a *refusal.
func (b *bridge) send(
	ctx context.Context, method string, header http.Header, body []byte, token string,
) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, b.URL, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header = header.Clone()
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	reply, err := b.Transport.RoundTrip(request)
	if err != nil {
		return nil, fmt.Errorf("no reply from %s: %w", request.URL.Host, err)
	}
	if reply.StatusCode/100 != 2 {
		defer reply.Body.Close()
		return nil, readRefusal(reply)
	}
	return reply, nil
}
