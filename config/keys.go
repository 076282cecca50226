package config

import (
	"encoding/base64"
	"errors"
	"strings"
)

const (
	masterKeyBytes = 32
	minSecretBytes = 24
)

// DecodeMasterKey returns the 32 bytes of a master key.
// The error is worded to follow the key's name, and does not quote the key.
func DecodeMasterKey(text string) ([]byte, error) {
	key, err := decodeBase64(text)
	if err != nil || len(key) != masterKeyBytes {
		return nil, errors.New("must be the base64 of 32 bytes; make one with: openssl rand -base64 32")
	}
	return key, nil
}

// DecodeSecret returns the bytes of a license signing secret: the base64 after
// whsec_, as Standard Webhooks writes it, or else the text itself.
// The error is worded to follow the secret's name, and does not quote the secret.
func DecodeSecret(text string) ([]byte, error) {
	secret := []byte(text)
	if encoded, ok := strings.CutPrefix(text, "whsec_"); ok {
		var err error
		secret, err = decodeBase64(encoded)
		if err != nil {
			return nil, errors.New("must be base64 after whsec_; copy the whole secret again")
		}
	}
	if len(secret) < minSecretBytes {
		return nil, errors.New("must have at least 24 bytes; make one with: openssl rand -hex 24")
	}
	return secret, nil
}

// decodeBase64 does without the padding, which is easily lost in copying.
func decodeBase64(text string) ([]byte, error) {
	unpadded := strings.TrimRight(strings.TrimSpace(text), "=")
	return base64.RawStdEncoding.DecodeString(unpadded)
}
