package issuer

import (
	"context"
	"crypto/subtle"
	"strconv"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const refreshPrefix = "tgr_"

// refreshToken is one of a consent's, written FAMILY.GENERATION.CHECK.
//
// All of a consent's share the secret family, of which the store has only a hash. The check is made of both, and of the
// consent's seed, which no client has. So one row is enough to tell any earlier token from a forged one, and to give
// two racing clients the same successor.
type refreshToken struct {
	family     string
	generation int64
}

// parseRefreshToken does not say that the token is genuine.
func parseRefreshToken(text string) refreshToken {
	family, rest, _ := strings.Cut(text, ".")
	number, _, _ := strings.Cut(rest, ".")
	generation, _ := strconv.ParseInt(number, 10, 64) // Nonsense fails isWrittenAs.
	return refreshToken{family: family, generation: generation}
}

func (t refreshToken) text(seed string) string {
	name := t.family + "." + strconv.FormatInt(t.generation, 10)
	return name + "." + keyed([]byte(seed), name)
}

func (t refreshToken) isWrittenAs(text, seed string) bool {
	return subtle.ConstantTimeCompare([]byte(t.text(seed)), []byte(text)) == 1
}

// consentOfRefreshToken gives store.ErrNotFound for a token that this issuer has not made, or whose consent is gone.
func (i *Issuer) consentOfRefreshToken(ctx context.Context, text string) (store.HeldConsent, refreshToken, error) {
	token := parseRefreshToken(text)
	consent, err := i.store.ConsentByFamily(ctx, auth.Hash(token.family))
	if err == nil && !token.isWrittenAs(text, consent.Seed) {
		err = store.ErrNotFound
	}
	return consent, token, err
}
