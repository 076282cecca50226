// Package keyring makes and keeps Tollgate's own keys.
//
// There is one master key. Each purpose gets its own key from it through HKDF-SHA256, so a value made for
// one purpose is worthless for another.
package keyring

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"strings"
)

const keySize = 32

// Master is the installation's master key.
type Master []byte

// Derive returns the key for one purpose.
func (m Master) Derive(purpose string) []byte {
	key, _ := hkdf.Key(sha256.New, m, nil, "tollgate "+purpose, keySize) // It fails only for a size beyond 8,160 bytes.
	return key
}

// MAC returns the HMAC-SHA256 of a text. Without the key, nobody can test a guess at the text against it.
func MAC(key []byte, text string) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(text))
	return mac.Sum(nil)
}

// ErrUnsealed reports a value that was changed, sealed under another key, or bound to something else.
var ErrUnsealed = errors.New("the sealed value does not open")

// Box seals values with AES-256-GCM. A sealed value is the unpadded base64url of nonce, ciphertext and tag.
type Box struct{ aead cipher.AEAD }

// Box returns the box for one purpose.
func (m Master) Box(purpose string) Box {
	// Neither fails for a key of this size.
	block, _ := aes.NewCipher(m.Derive(purpose))
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return Box{aead: aead}
}

// Seal encrypts value, and binds it to names such as its owner's. A copy put under other names does not open.
func (b Box) Seal(value []byte, boundTo ...string) string {
	sealed := b.aead.Seal(nil, nil, value, binding(boundTo))
	return base64.RawURLEncoding.EncodeToString(sealed)
}

// Open undoes Seal, given the same names. Its only error is ErrUnsealed.
func (b Box) Open(sealed string, boundTo ...string) ([]byte, error) {
	// The decoder passes over line breaks, which would give one value many spellings.
	if strings.ContainsAny(sealed, "\r\n") {
		return nil, ErrUnsealed
	}
	data, err := base64.RawURLEncoding.Strict().DecodeString(sealed)
	if err != nil {
		return nil, ErrUnsealed
	}
	value, err := b.aead.Open(data[:0], nil, data, binding(boundTo))
	if err != nil {
		return nil, ErrUnsealed
	}
	return value, nil
}

// binding encodes names as GCM's additional data. It gives each its length, so that ("ab", "c") differs from ("a", "bc").
func binding(names []string) []byte {
	data := make([]byte, 0, 128)
	for _, name := range names {
		data = binary.AppendUvarint(data, uint64(len(name)))
		data = append(data, name...)
	}
	return data
}
