package certificates

import (
	"context"
	"crypto/tls"
	"errors"
	"slices"

	"github.com/mholt/acmez/v3"
	"github.com/mholt/acmez/v3/acme"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

var (
	errNoCertificate = errors.New(`tls.acme has no certificate yet; "tollgate doctor" says why`)
	errNoChallenge   = errors.New("no ACME challenge is open")
)

// solver puts the answer to a claimed order's challenge where every replica finds it.
type solver struct {
	keeper *Keeper
	order  store.CertificateOrder
}

// Present opens a challenge.
func (s solver) Present(ctx context.Context, challenge acme.Challenge) error {
	return s.put(ctx, challenge.KeyAuthorization)
}

// CleanUp closes it.
func (s solver) CleanUp(ctx context.Context, _ acme.Challenge) error { return s.put(ctx, "") }

func (s solver) put(ctx context.Context, keyAuthorization string) error {
	s.order.KeyAuthorization = keyAuthorization
	return s.keeper.putHeld(ctx, s.order.Holder, s.order)
}

// TLSConfig returns the settings of a listener that shows the certificate, and answers TLS-ALPN-01 challenges.
func (k *Keeper) TLSConfig() *tls.Config {
	return &tls.Config{GetCertificate: k.certificate, GetConfigForClient: k.challengeConfig}
}

func (k *Keeper) certificate(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	current := k.current.Load()
	if current == nil {
		return nil, errNoCertificate
	}
	return current, nil
}

// challengeConfig returns nil, and so the usual settings, for all but the authority's handshake.
func (k *Keeper) challengeConfig(hello *tls.ClientHelloInfo) (*tls.Config, error) {
	// RFC 8737, section 3: the authority offers this protocol alone, and the server must choose it.
	protocols := []string{acmez.ACMETLS1Protocol}
	if !slices.Equal(hello.SupportedProtos, protocols) {
		return nil, nil
	}
	keyAuthorization, err := k.keyAuthorization(hello.Context())
	if err != nil {
		return nil, err
	}
	certificate, err := acmez.TLSALPN01ChallengeCert(acme.Challenge{
		Identifier:       acme.Identifier{Type: "dns", Value: k.publicURL.Hostname()},
		KeyAuthorization: keyAuthorization,
	})
	if err != nil {
		return nil, err
	}
	return &tls.Config{
		Certificates:           []tls.Certificate{*certificate},
		NextProtos:             protocols,
		SessionTicketsDisabled: true,
	}, nil
}

// keyAuthorization returns the answer to the open challenge, whichever replica has opened it.
func (k *Keeper) keyAuthorization(ctx context.Context) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	select {
	case k.reading <- struct{}{}:
		defer func() { <-k.reading }()
	case <-ctx.Done():
		return "", ctx.Err()
	}
	order, err := k.options.Store.CertificateOrder(ctx, k.id)
	if err != nil {
		return "", err
	}
	if order.KeyAuthorization == "" {
		return "", errNoChallenge
	}
	return order.KeyAuthorization, nil
}
