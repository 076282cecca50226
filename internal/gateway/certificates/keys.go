package certificates

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// newKey returns a private key, and its DER form.
func newKey() (*ecdsa.PrivateKey, []byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, nil, err
	}
	der, err := x509.MarshalECPrivateKey(key)
	return key, der, err
}

// accountKey returns the key of the account at the directory, which it makes and stores the first time.
func (k *Keeper) accountKey(ctx context.Context) (*ecdsa.PrivateKey, error) {
	_, fresh, err := newKey()
	if err != nil {
		return nil, err
	}
	directory := k.options.Settings.TLS.ACME.Directory
	box := k.options.Master.Box(store.SealedACMEAccounts.Purpose)
	var sealed string
	err = k.write(ctx, func(ctx context.Context, tx store.Tx) (err error) {
		sealed, err = tx.ACMEAccountKey(ctx, directory, box.Seal(fresh, directory))
		return err
	})
	if err != nil {
		return nil, err
	}
	der, err := box.Open(sealed, directory)
	if err != nil {
		return nil, err
	}
	return x509.ParseECPrivateKey(der)
}
