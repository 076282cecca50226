package keyring

import (
	"encoding/json"
	"time"
)

// expiring is a value with its end.
type expiring[T any] struct {
	Value   T
	Expires time.Time
}

// SealUntil seals a value as JSON, for someone to bring back before it expires.
func SealUntil[T any](box Box, value T, expires time.Time, boundTo ...string) (string, error) {
	plain, err := json.Marshal(expiring[T]{Value: value, Expires: expires})
	return box.Seal(plain, boundTo...), err
}

// OpenAt returns what SealUntil has sealed, unless it has been changed or has expired.
func OpenAt[T any](box Box, sealed string, now time.Time, boundTo ...string) (value T, ok bool) {
	plain, err := box.Open(sealed, boundTo...)
	if err != nil {
		return value, false
	}
	var found expiring[T]
	if err := json.Unmarshal(plain, &found); err != nil || !now.Before(found.Expires) {
		return value, false
	}
	return found.Value, true
}
