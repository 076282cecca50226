// Package keyring makes and keeps Tollgate's own keys.
//
// There is one master key. Each purpose gets its own key from it through HKDF-SHA256, so a value made for
// one purpose is worthless for another.
package keyring

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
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

// ErrUnsealed reports a value that was changed, sealed under another key, or bound to something else.
var ErrUnsealed = errors.New("the sealed value does not open")

// Box seals values with AES-256-GCM. A sealed value is the unpadded base64url of nonce, ciphertext and tag.
type Box struct{ aead cipher.AEAD }

// Box returns the box for one purpose.
func (m Master) Box(purpose string) Box {
	// Neither fails for a key of this size.
	block, _ := aes.NewCipher(m.Derive(purpose))
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return Box{aead}
}

// Seal hides value, and binds it to names such as its owner's.
func (b Box) Seal(value []byte, boundTo ...string) string {
	return base64.RawURLEncoding.EncodeToString(b.aead.Seal(nil, nil, value, binding(boundTo)))
}

// Open undoes Seal, given the same names.
func (b Box) Open(sealed string, boundTo ...string) ([]byte, error) {
	data, err := base64.RawURLEncoding.Strict().DecodeString(sealed)
	if err == nil {
		data, err = b.aead.Open(data[:0], nil, data, binding(boundTo))
	}
	// The decoder passes over line breaks, which would give one value many spellings.
	if err != nil || strings.ContainsAny(sealed, "\r\n") {
		return nil, ErrUnsealed
	}
	return data, nil
}

// binding gives each name its length, so that ("ab", "c") differs from ("a", "bc").
func binding(names []string) []byte {
	data := make([]byte, 0, 128)
	for _, name := range names {
		data = append(binary.AppendUvarint(data, uint64(len(name))), name...)
	}
	return data
}
