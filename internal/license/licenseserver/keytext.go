package licenseserver

import (
	"bytes"
	"crypto/rand"
	"encoding/base32"
	"slices"
	"strings"
	"unicode"

	"github.com/tollgate-mcp/tollgate/internal/auth"
)

// A license key is typed by people, so it is written in Crockford's base 32, which has no letters that look alike.
var crockford = base32.NewEncoding("0123456789ABCDEFGHJKMNPQRSTVWXYZ")

const (
	// keyBytes makes 160 bits, which are 32 characters.
	keyBytes  = 20
	groupSize = 4
)

// newKeyText returns a key as it is shown: in groups, with dashes between.
func newKeyText() string {
	secret := make([]byte, keyBytes)
	_, _ = rand.Read(secret) // It never fails.
	groups := slices.Collect(slices.Chunk([]byte(crockford.EncodeToString(secret)), groupSize))
	return string(bytes.Join(groups, []byte("-")))
}

var lookAlikes = strings.NewReplacer("O", "0", "I", "1", "L", "1")

// hashOfKey forgives case, look-alikes, and whatever stands between the letters and digits.
func hashOfKey(typed string) string {
	isFiller := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	bare := strings.Join(strings.FieldsFunc(typed, isFiller), "")
	return auth.Hash(lookAlikes.Replace(strings.ToUpper(bare)))
}
