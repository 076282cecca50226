package auth

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwk"

	"github.com/tollgate-mcp/tollgate/internal/base/flight"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// signingKeyLife is the age at which a signing key is replaced.
	signingKeyLife = 30 * 24 * time.Hour
	// replacedKeyLife is how long a key still checks tokens after that, so that no token outlives its key.
	replacedKeyLife = AccessTokenLife + time.Minute
	// signingAlgorithm is the one that every reader of access tokens must know (RFC 9068, section 2.1).
	signingAlgorithm = jwa.RS256
	signingKeyBits   = 2048
	newKeyTimeout    = 30 * time.Second
)

// signingKey is one of the built-in issuer's keys.
type signingKey struct {
	id        string
	private   *rsa.PrivateKey
	public    jwk.Key
	createdAt time.Time
	// replacedAt is zero for the newest key.
	replacedAt time.Time
}

func (k signingKey) checksAt(now time.Time) bool {
	return k.replacedAt.IsZero() || now.Sub(k.replacedAt) < replacedKeyLife
}

// signingKeys keeps the built-in issuer's keys. They are stored sealed, so that all replicas have the same.
type signingKeys struct {
	store *store.Store
	box   keyring.Box
	now   func() time.Time
	// cached has one entry: the keys, newest first.
	cached *store.Cache[struct{}, []signingKey]
	making flight.Group[struct{}]
}

func newSigningKeys(options Options) *signingKeys {
	s := &signingKeys{
		store: options.Store,
		box:   options.Master.Box(store.SealedSigningKeys.Purpose),
		now:   options.Now,
	}
	s.cached = store.NewCache(s.store, 1, s.load)
	return s
}

func (s *signingKeys) load(ctx context.Context, _ struct{}) ([]signingKey, []store.Topic, error) {
	stored, err := s.store.SigningKeys(ctx)
	if err != nil {
		return nil, nil, err
	}
	keys := make([]signingKey, len(stored))
	for i, row := range stored {
		keys[i], err = s.open(row)
		if err != nil {
			return nil, nil, fmt.Errorf("the signing key %s: %w", row.ID, err)
		}
		if i > 0 {
			keys[i].replacedAt = stored[i-1].CreatedAt
		}
	}
	return keys, []store.Topic{store.NewSigningKeys}, nil
}

func (s *signingKeys) open(row store.SigningKey) (signingKey, error) {
	encoded, err := s.box.Open(row.Sealed, row.ID)
	if err != nil {
		return signingKey{}, err
	}
	private, err := x509.ParsePKCS1PrivateKey(encoded)
	if err != nil {
		return signingKey{}, err
	}
	public, err := jwk.FromRaw(&private.PublicKey)
	if err != nil {
		return signingKey{}, err
	}
	err = errors.Join(
		public.Set(jwk.KeyIDKey, row.ID),
		public.Set(jwk.AlgorithmKey, signingAlgorithm),
		public.Set(jwk.KeyUsageKey, jwk.ForSignature),
	)
	return signingKey{
		id:        row.ID,
		private:   private,
		public:    public,
		createdAt: row.CreatedAt,
	}, err
}

// live returns the keys that check tokens now, newest first.
func (s *signingKeys) live(ctx context.Context, at store.Epoch) ([]signingKey, error) {
	keys, err := s.cached.Get(ctx, at, struct{}{})
	for len(keys) > 0 && !keys[len(keys)-1].checksAt(s.now()) {
		keys = keys[:len(keys)-1]
	}
	return keys, err
}

func (s *signingKeys) liveNow(ctx context.Context) ([]signingKey, error) {
	at, err := s.store.Epoch(ctx)
	if err != nil {
		return nil, err
	}
	return s.live(ctx, at)
}

// fresh is liveNow with a first key that may sign. It makes one if need be.
func (s *signingKeys) fresh(ctx context.Context) ([]signingKey, error) {
	keys, err := s.liveNow(ctx)
	if err != nil || (len(keys) > 0 && !s.isDue(keys[0].createdAt)) {
		return keys, err
	}
	_, err = s.making.Do(ctx, "", newKeyTimeout, func(ctx context.Context) (struct{}, error) {
		return struct{}{}, s.addIfDue(ctx)
	})
	if err != nil {
		return nil, err
	}
	keys, err = s.liveNow(ctx)
	if err == nil && len(keys) == 0 {
		return nil, errors.New("the new signing key was not stored")
	}
	return keys, err
}

func (s *signingKeys) isDue(createdAt time.Time) bool {
	return s.now().Sub(createdAt) >= signingKeyLife
}

func (s *signingKeys) addIfDue(ctx context.Context) error {
	add, err := s.prepare()
	if err != nil {
		return err
	}
	return s.store.WriteInGroup(ctx, store.TurnTimeout, func(ctx context.Context, tx store.Tx) error {
		stored, err := tx.SigningKeys(ctx)
		if err != nil || (len(stored) > 0 && !s.isDue(stored[0].CreatedAt)) {
			return err // Another replica has come first.
		}
		return add(ctx, tx)
	})
}

// prepare makes a key, which is too slow for a transaction, and returns the change that puts it to use.
func (s *signingKeys) prepare() (store.ChangeFunc, error) {
	private, err := rsa.GenerateKey(rand.Reader, signingKeyBits)
	if err != nil {
		return nil, err
	}
	id := store.NewID()
	sealed := s.box.Seal(x509.MarshalPKCS1PrivateKey(private), id)
	return func(ctx context.Context, tx store.Tx) error {
		now := s.now()
		return tx.AddSigningKey(ctx, store.SigningKey{ID: id, Sealed: sealed, CreatedAt: now}, now.Add(-replacedKeyLife))
	}, nil
}
