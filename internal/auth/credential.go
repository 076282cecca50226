package auth

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
)

// The prefixes that tell the kinds of credential apart. Anything else is taken for a JWT.
const (
	TokenPrefix = "mwt_"
	KeyPrefix   = "ak_"
)

// shownPrefix is how many characters of a secret are stored in the clear.
const shownPrefix = 8

// Credential returns the request's X-API-Key, or else its bearer token.
func Credential(header http.Header) string {
	if key := strings.TrimSpace(header.Get("X-Api-Key")); key != "" {
		return key
	}
	return Bearer(header)
}

// Bearer returns the token in an Authorization header (RFC 6750, section 2.1), or "" if there is none.
// People type this header by hand, so the scheme may be in any case, with spaces or tabs after it.
func Bearer(header http.Header) string {
	const scheme = "bearer"
	value := strings.TrimSpace(header.Get("Authorization"))
	if len(value) <= len(scheme) || !strings.EqualFold(value[:len(scheme)], scheme) {
		return ""
	}
	if gap := value[len(scheme)]; gap != ' ' && gap != '\t' {
		return ""
	}
	return strings.TrimSpace(value[len(scheme):])
}

// IsKey reports whether a credential looks like an API key. It does not say that the key exists.
func IsKey(credential string) bool { return strings.HasPrefix(credential, KeyPrefix) }

// Secret is a new token, API key or code.
type Secret struct {
	// Text is the secret itself. It is shown once, and never stored.
	Text string
	// Hash is stored, to look the secret up by.
	Hash string
	// Prefix is the start of Text. It is stored, so that people can recognise the secret in a list.
	Prefix string
}

// NewSecret makes a random secret that starts with prefix.
func NewSecret(prefix string) Secret {
	text := keyring.NewSecret(prefix)
	return Secret{Text: text, Hash: Hash(text), Prefix: text[:shownPrefix]}
}

// Hash returns the form in which a token or API key is stored: its SHA-256, in hex.
func Hash(secret string) string { return digestOf(secret).hex() }

// digest stands for a credential in memory, so that no cache holds the credential itself.
type digest [sha256.Size]byte

func digestOf(credential string) digest {
	var room [1024]byte // Most credentials fit, and so need no allocation.
	return sha256.Sum256(append(room[:0], credential...))
}

func (d digest) hex() string { return hex.EncodeToString(d[:]) }

// walkFunc calls visit once for each value of a set.
type walkFunc[T any] = func(ctx context.Context, visit func(T)) error

// asDigests turns a walk over stored hashes into one over their digests.
func asDigests(eachHash walkFunc[string]) walkFunc[digest] {
	return func(ctx context.Context, visit func(digest)) error {
		return eachHash(ctx, func(hash string) {
			var decoded digest
			_, _ = hex.AppendDecode(decoded[:0], []byte(hash)) // Every stored hash comes from Hash, so it decodes.
			visit(decoded)
		})
	}
}
