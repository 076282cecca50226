package auth

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jws"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

const (
	// keysRefreshAfter is the age at which keys are fetched again in the background, and keysUsableFor how long they outlive an outage.
	keysRefreshAfter = 5 * time.Minute
	keysUsableFor    = time.Hour
	// keysCoolDown bounds what a flood of unknown key ids, or an outage, costs the issuer.
	keysCoolDown  = 5 * time.Second
	issuerTimeout = 5 * time.Second
	maxIssuerBody = 1 << 20
)

// keySet is the issuer's signing keys at one time.
type keySet struct {
	metadata issuermeta.Metadata
	keys     []jwk.Key
	document string
	// version changes with the keys, and so ends the cached verdicts of a key that was withdrawn.
	version   int
	fetchedAt time.Time
}

func (s *keySet) has(keyID string) bool {
	return slices.ContainsFunc(s.keys, func(key jwk.Key) bool { return key.KeyID() == keyID })
}

// verify returns the payload of a token that one of the keys signed. Keys named in the token itself (jwk, jku, x5u) play no part.
func (s *keySet) verify(token string, header jws.Headers) (payload []byte, ok bool) {
	for _, key := range s.keys {
		if header.KeyID() != "" && header.KeyID() != key.KeyID() {
			continue
		}
		if declared := key.Algorithm().String(); declared != "" && declared != header.Algorithm().String() {
			continue
		}
		if payload, err := jws.Verify([]byte(token), jws.WithCompact(), jws.WithKey(header.Algorithm(), key)); err == nil {
			return payload, true
		}
	}
	return nil, false
}

// keySource follows the issuer's keys.
type keySource struct {
	issuer  string
	client  *http.Client
	now     func() time.Time
	log     *slog.Logger
	current atomic.Pointer[keySet]

	mu sync.Mutex // Guards the fields below.
	// fetching is closed when the fetch under way ends. It is nil between fetches.
	fetching   chan struct{}
	quietUntil time.Time
	lastErr    error
}

// usable returns the keys at hand, or nil. It renews aging ones in the background.
func (s *keySource) usable(now time.Time) *keySet {
	keys := s.current.Load()
	if keys == nil || now.Sub(keys.fetchedAt) >= keysUsableFor {
		return nil
	}
	if now.Sub(keys.fetchedAt) >= keysRefreshAfter {
		s.start(false)
	}
	return keys
}

func (s *keySource) get(ctx context.Context) (*keySet, error) {
	if keys := s.usable(s.now()); keys != nil {
		return keys, nil
	}
	return s.await(ctx, s.start(false))
}

// lookAgain returns fresh keys after a signature failed. If the issuer is down, a key id that we know still
// gets its verdict, but an unknown one may be a new key, so it is an outage.
func (s *keySource) lookAgain(ctx context.Context, known *keySet, keyID string) (*keySet, error) {
	keys, err := s.await(ctx, s.start(true))
	if err != nil && known.has(keyID) {
		return known, nil
	}
	return keys, err
}

// userinfoEndpoint returns "" only if the issuer is known to have none. Keys must have been fetched before.
func (s *keySource) userinfoEndpoint(ctx context.Context) (string, error) {
	keys := s.current.Load()
	if keys.metadata.UserinfoUnknown {
		var err error
		if keys, err = s.await(ctx, s.start(true)); err != nil {
			return "", err
		}
	}
	if keys.metadata.UserinfoUnknown {
		return "", fault.Outage("the issuer's userinfo", errors.New("the metadata that would name it cannot be read"))
	}
	return keys.metadata.UserinfoEndpoint, nil
}

func (s *keySource) await(ctx context.Context, fetched <-chan struct{}) (*keySet, error) {
	if fetched != nil {
		select {
		case <-fetched:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.lastErr != nil {
		return nil, fault.Outage("the issuer's keys", s.lastErr)
	}
	return s.current.Load(), nil
}

// start begins a fetch unless one is under way or it is too soon, and returns what to wait for, if anything.
func (s *keySource) start(afterMiss bool) <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fetching != nil || s.now().Before(s.quietUntil) {
		return s.fetching
	}
	s.fetching = make(chan struct{})
	go func() {
		err := s.fetch()
		if err != nil {
			s.log.Warn("the issuer's keys cannot be fetched", "issuer", s.issuer, "error", err)
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.lastErr = err
		if afterMiss || err != nil {
			s.quietUntil = s.now().Add(keysCoolDown)
		}
		close(s.fetching)
		s.fetching = nil
	}()
	return s.fetching
}

func (s *keySource) fetch() error {
	ctx, cancel := context.WithTimeout(context.Background(), issuerTimeout)
	defer cancel()
	metadata, err := issuermeta.Fetch(ctx, s.client, s.issuer)
	if err != nil {
		return err
	}
	if metadata.JWKSURI == "" {
		return errors.New("its metadata has no jwks_uri")
	}
	document, err := s.download(ctx, metadata.JWKSURI)
	if err != nil {
		return err
	}
	fresh := &keySet{metadata: metadata, document: string(document), fetchedAt: s.now()}
	if fresh.keys, err = signingKeys(document); err != nil {
		return fmt.Errorf("%s: %w", metadata.JWKSURI, err)
	}
	if old := s.current.Load(); old != nil {
		fresh.version = old.version
		if fresh.document != old.document {
			fresh.version++
		}
		if metadata.UserinfoUnknown {
			fresh.metadata.UserinfoEndpoint = old.metadata.UserinfoEndpoint
			fresh.metadata.UserinfoUnknown = old.metadata.UserinfoUnknown
		}
	}
	s.current.Store(fresh)
	return nil
}

func (s *keySource) download(ctx context.Context, url string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, http.NoBody)
	if err != nil {
		return nil, err
	}
	response, err := s.client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answered %s", url, response.Status)
	}
	return io.ReadAll(io.LimitReader(response.Body, maxIssuerBody))
}

// signingKeys passes over keys of unknown kinds, as RFC 7517 (section 5) asks.
func signingKeys(document []byte) ([]jwk.Key, error) {
	set, err := jwk.Parse(document, jwk.WithIgnoreParseError(true))
	if err != nil {
		return nil, err
	}
	var keys []jwk.Key
	for i := range set.Len() {
		if key, _ := set.Key(i); key.KeyType() != jwa.OctetSeq && key.KeyUsage() != string(jwk.ForEncryption) {
			keys = append(keys, key)
		}
	}
	if len(keys) == 0 {
		return nil, errors.New("no public signing key")
	}
	return keys, nil
}
