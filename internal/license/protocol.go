// Package license asks a license server whether a person may enter, and caches the answers.
// It also defines the signed protocol that both sides speak.
package license

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/tollgate-mcp/tollgate/config"
)

const (
	// CheckPath is where a license server takes requests.
	CheckPath = "/v1/check"
	// ReplySuffix turns a request's id into its answer's.
	ReplySuffix = "_reply"
	// ProbeEmail is whom "tollgate doctor" asks about. Nobody has an address under .invalid.
	ProbeEmail = "doctor@tollgate.invalid"
	// MaxMessage bounds a request or an answer.
	MaxMessage = 1 << 20
	// Tolerance is how far a message's timestamp may be from the receiver's clock.
	Tolerance = 5 * time.Minute
)

// Reasons for a refusal.
const (
	ReasonMissing      = "missing"
	ReasonExpired      = "expired"
	ReasonSuspended    = "suspended"
	ReasonNoSeat       = "no_seat"
	ReasonOtherSubject = "other_subject"
	ReasonWorkspace    = "workspace"
)

// Request asks about one person and resource.
type Request struct {
	// Subject is empty for the holder of a token or key who never signed in.
	Subject  string `json:"sub"`
	Email    string `json:"email"`
	Resource string `json:"resource"`
	// Delegated is set when a token or key acts for the person. Such a request never claims a seat.
	Delegated bool `json:"delegated,omitempty"`
}

// Answer is a license server's verdict.
type Answer struct {
	Active bool   `json:"active"`
	Reason string `json:"reason"`
	Plan   string `json:"plan"`
	// ExpiresAt is in Unix seconds.
	ExpiresAt    *int64 `json:"expires_at"`
	MonthlyCalls *int64 `json:"monthly_calls"`
	// Workspaces lists the slugs that the license opens. Nil opens all.
	Workspaces []string `json:"workspaces"`
}

// Signed is a message with its Standard Webhooks headers.
type Signed struct {
	Header http.Header
	Body   []byte
}

// Signer signs with every one of its secrets and accepts any, so the two sides can rotate in either order.
type Signer struct {
	secrets []*webhooks.Webhook
	now     func() time.Time
}

// NewSigner takes secrets in the form of the license.secret setting.
func NewSigner(secrets []string, now func() time.Time) (*Signer, error) {
	signer := &Signer{now: now}
	for _, secret := range secrets {
		key, err := config.DecodeSecret(secret)
		if err != nil {
			return nil, fmt.Errorf("license.secret: %w", err)
		}
		webhook, err := webhooks.NewWebhookRaw(key)
		if err != nil {
			return nil, fmt.Errorf("license.secret: %w", err)
		}
		signer.secrets = append(signer.secrets, webhook)
	}
	return signer, nil
}

// Sign signs body under the given id.
func (s *Signer) Sign(id string, body []byte) Signed {
	now := s.now()
	signatures := make([]string, len(s.secrets))
	for i, secret := range s.secrets {
		signatures[i], _ = secret.Sign(id, now, body) // HMAC cannot fail.
	}
	header := http.Header{"Content-Type": {"application/json"}}
	header.Set(webhooks.HeaderWebhookID, id)
	header.Set(webhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	header.Set(webhooks.HeaderWebhookSignature, strings.Join(signatures, " "))
	return Signed{Header: header, Body: body}
}

// Verify checks a message's signature and age, and returns its id.
func (s *Signer) Verify(message Signed) (id string, err error) {
	signed := false
	for _, secret := range s.secrets {
		// The library would read the machine's clock, so the age is checked below.
		signed = signed || secret.VerifyIgnoringTimestamp(message.Body, message.Header) == nil
	}
	if !signed {
		return "", errors.New("the signature is missing or wrong; both sides need the same license.secret")
	}
	seconds, _ := strconv.ParseInt(message.Header.Get(webhooks.HeaderWebhookTimestamp), 10, 64) // The library has parsed it.
	if s.now().Sub(time.Unix(seconds, 0)).Abs() > Tolerance {
		return "", errors.New("the timestamp is more than 5 minutes off; check both clocks")
	}
	return message.Header.Get(webhooks.HeaderWebhookID), nil
}
