package certificates

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"net/url"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Status is what the store says of the certificate for public_url.
type Status struct {
	// Expires and RenewAt are zero if there is no certificate.
	Expires, RenewAt time.Time
	// Failure says why the last attempt failed, and NextTry when the next one is. It is empty after a success.
	Failure string
	NextTry time.Time
}

// StatusOf reads the status. It needs no key, and asks the authority nothing.
func StatusOf(ctx context.Context, db *store.Store, settings config.Config) (Status, error) {
	publicURL, err := url.Parse(settings.PublicURL)
	if err != nil {
		return Status{}, err
	}
	id := idOf(publicURL, settings.TLS.ACME)
	order, err := db.CertificateOrder(ctx, id)
	if err != nil {
		return Status{}, err
	}
	status := Status{Failure: order.Error, NextTry: order.DueAt}
	stored, err := db.Certificate(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		return status, nil
	}
	if err != nil {
		return Status{}, err
	}
	status.RenewAt = stored.RenewAt
	status.Expires, err = expiryOf(stored.Chain)
	return status, err
}

func expiryOf(chain string) (time.Time, error) {
	block, _ := pem.Decode([]byte(chain))
	if block == nil {
		return time.Time{}, errors.New("the stored certificate is not in PEM")
	}
	leaf, err := x509.ParseCertificate(block.Bytes)
	if err != nil {
		return time.Time{}, err
	}
	return leaf.NotAfter, nil
}
