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
	// keysRefreshAfter is the age at which the issuer's keys are fetched again, in the background.
	keysRefreshAfter = 5 * time.Minute
	// keysUsableFor is the age at which they are no longer trusted. Until then, JWTs work through an issuer's outage.
	keysUsableFor = time.Hour
	// keysCoolDown is a pause between fetches. It bounds what a flood of unknown key ids, or an outage, costs the issuer.
	keysCoolDown = 5 * time.Second

	issuerTimeout = 5 * time.Second
	maxIssuerBody = 1 << 20
)

// keySet is the issuer's metadata and signing keys, as they were at one time. It is never changed once it is in use.
type keySet struct {
	metadata issuermeta.Metadata
	keys     []jwk.Key
	// document is the JWKS as it came, to tell whether the next one differs.
	document string
	// version goes up when the document changes. Remembered JWTs are then checked again, so those of a withdrawn key
	// stop working.
	version   int
	fetchedAt time.Time
}

func (s *keySet) has(keyID string) bool {
	return slices.ContainsFunc(s.keys, func(key jwk.Key) bool { return key.KeyID() == keyID })
}

// verify returns the payload of a token that one of the keys signed.
// Keys that the token itself brings or points to (jwk, jku, x5u) play no part (RFC 8725, section 3.10).
func (s *keySet) verify(token string, header jws.Headers) (payload []byte, ok bool) {
	for _, key := range s.keys {
		if !fits(key, header) {
			continue
		}
		payload, err := jws.Verify([]byte(token), jws.WithCompact(), jws.WithKey(header.Algorithm(), key))
		if err == nil {
			return payload, true
		}
	}
	return nil, false
}

// fits reports whether a key may be tried on a token with this header.
func fits(key jwk.Key, header jws.Headers) bool {
	// The key id is optional (RFC 7515, section 4.1.4). Without one, every key is tried.
	if header.KeyID() != "" && header.KeyID() != key.KeyID() {
		return false
	}
	// A key that declares its algorithm is used with no other (RFC 8725, section 3.1).
	declared := key.Algorithm().String()
	return declared == "" || declared == header.Algorithm().String()
}

// carryOver takes from the previous set what a fetch alone cannot know.
func (s *keySet) carryOver(previous *keySet) {
	s.version = previous.version
	if s.document != previous.document {
		s.version++
	}
	if s.metadata.UserinfoUnknown {
		s.metadata.UserinfoEndpoint = previous.metadata.UserinfoEndpoint
		s.metadata.UserinfoUnknown = previous.metadata.UserinfoUnknown
	}
}

// fetchCause says why the keys are fetched.
type fetchCause int

const (
	// keysAreOld is for keys that are missing or have aged.
	keysAreOld fetchCause = iota
	// keysFellShort is for keys that lacked what a request needed. Anyone can cause that, so a cool-down follows.
	keysFellShort
)

// keySource keeps the issuer's keys up to date, with one fetch at a time.
type keySource struct {
	issuer string
	client *http.Client
	now    func() time.Time
	log    *slog.Logger
	// current is nil until the first fetch has succeeded.
	current atomic.Pointer[keySet]

	mu sync.Mutex // Guards the fields below.
	// fetching is closed when the fetch under way ends. It is nil between fetches.
	fetching chan struct{}
	// quietUntil is the end of the cool-down, before which no fetch starts.
	quietUntil time.Time
	// lastErr is the outcome of the latest fetch.
	lastErr error
}

// usable returns the keys at hand, or nil if there are none to trust. It never waits: aging keys are fetched again in
// the background.
func (s *keySource) usable(now time.Time) *keySet {
	keys := s.current.Load()
	if keys == nil {
		return nil
	}
	age := now.Sub(keys.fetchedAt)
	if age >= keysUsableFor {
		return nil
	}
	if age >= keysRefreshAfter {
		s.startFetch(keysAreOld)
	}
	return keys
}

// get returns usable keys, and waits for a fetch if there are none.
func (s *keySource) get(ctx context.Context) (*keySet, error) {
	if keys := s.usable(s.now()); keys != nil {
		return keys, nil
	}
	return s.fetchAndWait(ctx, keysAreOld)
}

// lookAgain returns fresh keys after a signature failed with the known ones.
//
// If the issuer is down, a token that names a known key is still judged by it. One that names an unknown key may be
// signed by a new one, so the answer is an outage.
func (s *keySource) lookAgain(ctx context.Context, known *keySet, keyID string) (*keySet, error) {
	keys, err := s.fetchAndWait(ctx, keysFellShort)
	if err != nil && known.has(keyID) {
		return known, nil
	}
	return keys, err
}

// userinfoEndpoint returns "" only if the issuer is known to have none. Keys must have been fetched before.
func (s *keySource) userinfoEndpoint(ctx context.Context) (string, error) {
	if metadata := &s.current.Load().metadata; !metadata.UserinfoUnknown {
		return metadata.UserinfoEndpoint, nil
	}
	keys, err := s.fetchAndWait(ctx, keysFellShort)
	if err != nil {
		return "", err
	}
	if keys.metadata.UserinfoUnknown {
		return "", fault.Outage("the issuer's userinfo", errors.New("the metadata that would name it cannot be read"))
	}
	return keys.metadata.UserinfoEndpoint, nil
}

// fetchAndWait returns the outcome of a fetch. During a cool-down, that is the outcome of the last one.
func (s *keySource) fetchAndWait(ctx context.Context, cause fetchCause) (*keySet, error) {
	if fetched := s.startFetch(cause); fetched != nil {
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

// startFetch begins a fetch, unless one is under way. It returns a channel that is closed when that fetch ends, or
// nil during a cool-down.
func (s *keySource) startFetch(cause fetchCause) <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fetching != nil {
		return s.fetching
	}
	if s.now().Before(s.quietUntil) {
		return nil
	}
	s.fetching = make(chan struct{})
	go s.runFetch(cause)
	return s.fetching
}

// runFetch fetches the keys, records the outcome, and wakes those who wait for it.
func (s *keySource) runFetch(cause fetchCause) {
	err := s.fetch()
	if err != nil {
		s.log.Warn("the issuer's keys cannot be fetched", "issuer", s.issuer, "error", err)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	s.lastErr = err
	if cause == keysFellShort || err != nil {
		s.quietUntil = s.now().Add(keysCoolDown)
	}
	close(s.fetching)
	s.fetching = nil
}

// fetch replaces the current keys. Many requests may wait for it, so it runs under the context of none of them.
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
	keys, err := signingKeysIn(document)
	if err != nil {
		return fmt.Errorf("%s: %w", metadata.JWKSURI, err)
	}

	fresh := &keySet{
		metadata:  metadata,
		keys:      keys,
		document:  string(document),
		fetchedAt: s.now(),
	}
	if previous := s.current.Load(); previous != nil {
		fresh.carryOver(previous)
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

// signingKeysIn returns the keys of a JWKS that may check a signature.
// It passes over keys of unknown kinds (RFC 7517, section 5).
func signingKeysIn(document []byte) ([]jwk.Key, error) {
	set, err := jwk.Parse(document, jwk.WithIgnoreParseError(true))
	if err != nil {
		return nil, err
	}
	var keys []jwk.Key
	for i := range set.Len() {
		key, _ := set.Key(i)
		symmetric := key.KeyType() == jwa.OctetSeq                   // Whoever reads such a key can sign with it.
		forEncryption := key.KeyUsage() == string(jwk.ForEncryption) // RFC 7517, section 4.2
		if !symmetric && !forEncryption {
			keys = append(keys, key)
		}
	}
	if len(keys) == 0 {
		return nil, errors.New("no public signing key")
	}
	return keys, nil
}
