// Package localtls lets two programs that share a secret make a TLS connection, with no certificate authority.
//
// Both derive a host name and a certificate from the secret. The client asks for that name, and trusts only that
// certificate. The server shows it to nobody else, so a stranger gets nothing to try guesses of the secret on.
package localtls

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/subtle"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"math/big"

	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
)

// ErrStranger reports a server that does not have the secret.
var ErrStranger = errors.New("the server there does not have the same key as this command")

// Identity is what is derived from one secret.
type Identity struct {
	name string
	key  ed25519.PrivateKey
}

// Of returns the identity of a secret.
func Of(secret string) Identity {
	label := hex.EncodeToString(derive(secret, "local tls name")[:16])
	return Identity{name: label + ".invalid", key: ed25519.NewKeyFromSeed(derive(secret, "local tls key"))}
}

func derive(secret, purpose string) []byte {
	return keyring.MAC([]byte(secret), purpose)
}

// IsAskedFor reports whether a handshake is that of a client with the same secret.
func (i Identity) IsAskedFor(hello *tls.ClientHelloInfo) bool {
	return subtle.ConstantTimeCompare([]byte(hello.ServerName), []byte(i.name)) == 1
}

// Certificate returns what the server shows to such a client.
func (i Identity) Certificate() (*tls.Certificate, error) {
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, i.key.Public(), i.key)
	if err != nil {
		return nil, err
	}
	return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: i.key}, nil
}

// Client returns the settings of a client that talks only to a server with the same secret.
func (i Identity) Client() *tls.Config {
	return &tls.Config{
		ServerName:         i.name,
		InsecureSkipVerify: true, // VerifyConnection takes the place of the usual check.
		VerifyConnection:   i.verify,
	}
}

// verify looks only at the key. The handshake goes on to prove that the server has its private half.
func (i Identity) verify(state tls.ConnectionState) error {
	if !i.key.Public().(ed25519.PublicKey).Equal(state.PeerCertificates[0].PublicKey) {
		return ErrStranger
	}
	return nil
}
