package store

import (
	"context"
	"errors"
	"time"
)

// Certificate is the listener's certificate from an ACME directory. Its private key is still sealed.
type Certificate struct {
	ID string
	// Chain is in PEM, the leaf first.
	Chain   string
	Sealed  string
	RenewAt time.Time
}

func (c *Certificate) columns() columns {
	return columns{
		{"id", &c.ID},
		{"chain", &c.Chain},
		{"sealed", &c.Sealed},
		{"renew_at", millis{&c.RenewAt}},
	}
}

// Certificate returns the certificate with this id.
func (r Reader) Certificate(ctx context.Context, id string) (Certificate, error) {
	return one[Certificate](ctx, r, `SELECT `+new(Certificate).columns().names()+` FROM certificates WHERE id = $1`, id)
}

// PutCertificate stores a certificate, in place of the one with its id.
func (tx Tx) PutCertificate(ctx context.Context, c Certificate) error {
	return insertAll(ctx, tx.uncached(), "certificates", []Certificate{c},
		`ON CONFLICT (id) DO UPDATE SET chain = excluded.chain, sealed = excluded.sealed, renew_at = excluded.renew_at`)
}

// CertificateOrder is the work of getting the certificate with the same id.
type CertificateOrder struct {
	ID string
	// DueAt is when the authority is next to be asked. Zero means at once.
	DueAt time.Time
	// Failures counts the attempts that have failed in a row, and Error says why the last one did.
	Failures int64
	Error    string
	// Holder is the attempt that is running, or empty. Another may take its place after HeldUntil.
	Holder    string
	HeldUntil time.Time
	// KeyAuthorization answers that attempt's open challenge (RFC 8555, section 8.1). It is empty if none is open.
	KeyAuthorization string
}

func (o *CertificateOrder) columns() columns {
	return columns{
		{"id", &o.ID},
		{"due_at", millis{&o.DueAt}},
		{"failures", &o.Failures},
		{"error", &o.Error},
		{"holder", &o.Holder},
		{"held_until", millis{&o.HeldUntil}},
		{"key_authorization", &o.KeyAuthorization},
	}
}

// CertificateOrder returns the order with this id. One that was never stored has nothing else.
func (r Reader) CertificateOrder(ctx context.Context, id string) (CertificateOrder, error) {
	names := new(CertificateOrder).columns().names()
	found, err := one[CertificateOrder](ctx, r, `SELECT `+names+` FROM certificate_orders WHERE id = $1`, id)
	if errors.Is(err, ErrNotFound) {
		return CertificateOrder{ID: id}, nil
	}
	return found, err
}

// PutCertificateOrder stores an order.
func (tx Tx) PutCertificateOrder(ctx context.Context, o CertificateOrder) error {
	tx = tx.uncached()
	err := tx.update(ctx, "certificate_orders", o.columns())
	if errors.Is(err, ErrNotFound) {
		return tx.insert(ctx, "certificate_orders", o.columns())
	}
	return err
}

// ACMEAccountKey returns the sealed key of the account at a directory. If there is none yet, it stores fresh.
func (tx Tx) ACMEAccountKey(ctx context.Context, directory, fresh string) (string, error) {
	return tx.ensureSealed(ctx, SealedACMEAccounts, directory, fresh)
}
