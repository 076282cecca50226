// Package plainissuer is the least that an outside issuer can be: it publishes a key, and signs whatever it is asked to.
// It is quick enough to sign in a crowd.
package plainissuer

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"time"
)

// coordinateSize is the length of a number on the curve P-256.
const coordinateSize = 32

// Issuer serves its metadata and its key over HTTP.
type Issuer struct {
	url string
	key *ecdsa.PrivateKey
}

// New returns the issuer that is to be served at url.
func New(url string) *Issuer {
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader) // The system's randomness never fails.
	return &Issuer{url: url, key: key}
}

func (i *Issuer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	if strings.HasPrefix(r.URL.Path, "/.well-known/") {
		fmt.Fprintf(w, `{"issuer":%q,"jwks_uri":%q}`, i.url, i.url+"/keys")
		return
	}
	point, _ := i.key.PublicKey.Bytes() // A key that was generated is valid.
	x := point[1 : 1+coordinateSize]
	y := point[1+coordinateSize:]
	fmt.Fprintf(w, `{"keys":[{"kty":"EC","crv":"P-256","kid":"only","x":%q,"y":%q}]}`, encode(x), encode(y))
}

// Mint returns an access token with a verified email, which lasts for a day.
func (i *Issuer) Mint(subject, email, audience string) string {
	const header = `{"alg":"ES256","kid":"only","typ":"at+jwt"}`
	now := time.Now()
	claims := fmt.Appendf(nil, `{"iss":%q,"sub":%q,"aud":%q,"email":%q,"email_verified":true,`+
		`"scope":"openid profile email offline_access","client_id":%q,"jti":%q,"iat":%d,"exp":%d}`,
		i.url, subject, audience, email, rand.Text(), rand.Text(), now.Unix(), now.Add(24*time.Hour).Unix())
	signed := encode([]byte(header)) + "." + encode(claims)

	digest := sha256.Sum256([]byte(signed))
	r, s, _ := ecdsa.Sign(rand.Reader, i.key, digest[:]) // The key is valid.
	signature := make([]byte, 2*coordinateSize)
	r.FillBytes(signature[:coordinateSize])
	s.FillBytes(signature[coordinateSize:])
	return signed + "." + encode(signature)
}

func encode(data []byte) string { return base64.RawURLEncoding.EncodeToString(data) }
