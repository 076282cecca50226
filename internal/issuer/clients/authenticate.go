package clients

import (
	"cmp"
	"context"
	"crypto/subtle"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/issuer/oautherror"
)

const (
	assertionType = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
	// longestAssertion bounds how long a spent JWT has to be remembered.
	longestAssertion = 61 * time.Minute
	maxKeys          = 32 << 10
)

// Credentials is what a client has sent to prove who it is.
type Credentials struct {
	ID, Secret, Assertion string
	// rawSecret is Secret as Basic had it. Many clients skip the form encoding that RFC 6749 demands there.
	rawSecret string
}

// ReadCredentials takes them from a request's header or its form (RFC 6749, section 2.3.1; RFC 7523, section 2.2).
func ReadCredentials(request *http.Request, form url.Values) (Credentials, error) {
	sent := Credentials{
		ID:        form.Get("client_id"),
		Secret:    form.Get("client_secret"),
		Assertion: form.Get("client_assertion"),
	}
	if sent.Assertion != "" {
		if form.Get("client_assertion_type") != assertionType {
			return Credentials{}, oautherror.New(oautherror.InvalidClient, "client_assertion_type must be %s", assertionType)
		}
		sent.ID = cmp.Or(sent.ID, auth.UnverifiedSubject(sent.Assertion))
	}
	user, password, hasBasic := request.BasicAuth()
	if !hasBasic {
		return sent, nil
	}
	id := unescaped(user)
	if sent.ID != "" && sent.ID != id {
		return Credentials{}, oautherror.New(oautherror.InvalidClient, "The header and the body name different clients")
	}
	sent.ID = id
	sent.Secret = cmp.Or(unescaped(password), sent.Secret)
	sent.rawSecret = password
	return sent, nil
}

func unescaped(text string) string {
	plain, err := url.QueryUnescape(text)
	if err != nil {
		return text
	}
	return plain
}

// Proven is a client that has shown its credential, if it has one.
type Proven struct {
	Client
	// AssertionHash is set if that was a JWT, which must not get tokens twice before AssertionExpires.
	AssertionHash    string
	AssertionExpires time.Time
}

// Authenticate finds a client and checks its credential. A JWT must be for one of the audiences.
func (d *Directory) Authenticate(
	ctx context.Context, sent Credentials, network string, audiences ...string,
) (Proven, error) {
	client, err := d.Find(ctx, sent.ID, network)
	switch {
	case err != nil:
		return Proven{}, err
	case sent.Assertion != "":
		return d.checkAssertion(ctx, client, sent.Assertion, network, audiences)
	case client.public:
		// Some clients send whatever a person has typed into their field for a secret.
		return Proven{Client: client}, nil
	case client.secretHash == "":
		return Proven{}, oautherror.New(oautherror.InvalidClient, "This client must send a client_assertion")
	case !client.hasSecret(sent.Secret) && !client.hasSecret(sent.rawSecret):
		return Proven{}, oautherror.New(oautherror.InvalidClient, "The client's secret is missing or wrong")
	}
	return Proven{Client: client}, nil
}

func (c Client) hasSecret(secret string) bool {
	return subtle.ConstantTimeCompare([]byte(hashSecret(secret)), []byte(c.secretHash)) == 1
}

// checkAssertion follows RFC 7523, section 3.
func (d *Directory) checkAssertion(
	ctx context.Context, client Client, assertion, network string, audiences []string,
) (Proven, error) {
	claims, err := d.verify(ctx, client, assertion, network, false)
	if errors.Is(err, auth.ErrUnknownSigner) {
		claims, err = d.verify(ctx, client, assertion, network, true)
	}
	_, isFault := errors.AsType[*fault.Error](err)
	// A JWT that names others too could have been got by one of them.
	isForUs := len(claims.Audiences) == 1 && slices.Contains(audiences, claims.Audiences[0])

	var problem string
	switch {
	case isFault:
		return Proven{}, err
	case err != nil:
		problem = err.Error()
	case claims.Issuer != client.ID || claims.Subject != client.ID:
		problem = "its iss and sub must be the client_id"
	case !isForUs:
		problem = "its only aud must be " + audiences[0]
	case claims.ID == "":
		problem = "it has no jti"
	case claims.Expires.Sub(d.Now()) > longestAssertion:
		problem = "it must expire within an hour"
	default:
		hash := auth.Hash(client.ID + " " + claims.ID)
		return Proven{Client: client, AssertionHash: hash, AssertionExpires: claims.Expires}, nil
	}
	return Proven{}, oautherror.New(oautherror.InvalidClient, "The client_assertion is refused: %s", problem)
}

func (d *Directory) verify(
	ctx context.Context, client Client, assertion, network string, again bool,
) (_ auth.ForeignJWT, err error) {
	published := []byte(client.keys)
	if client.keysURL != "" {
		published, err = d.fetched.get(ctx, fetch{
			url:     client.keysURL,
			network: network,
			limit:   maxKeys,
			again:   again,
			check: func(body []byte) error {
				if _, err := auth.ParseForeignKeys(body); err != nil {
					return unusable(client.keysURL, "holds no public signing key")
				}
				return nil
			},
		})
		if err != nil {
			return auth.ForeignJWT{}, err
		}
	}
	keys, err := auth.ParseForeignKeys(published)
	if err != nil {
		return auth.ForeignJWT{}, errors.New("the client publishes no public signing key")
	}
	return keys.Verify(assertion, d.Now())
}
