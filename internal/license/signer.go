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

// NewSigner returns a Signer. The secrets are in the form of the license.secret setting.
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
	if !s.isSigned(message) {
		return "", errors.New("the signature is missing or wrong; both sides need the same license.secret")
	}
	timestamp := message.Header.Get(webhooks.HeaderWebhookTimestamp)
	seconds, _ := strconv.ParseInt(timestamp, 10, 64) // isSigned has parsed it.
	age := s.now().Sub(time.Unix(seconds, 0))
	if age.Abs() > Tolerance {
		return "", errors.New("the timestamp is more than 5 minutes off; check both clocks")
	}
	return message.Header.Get(webhooks.HeaderWebhookID), nil
}

// isSigned reports whether one of the secrets signed the message. It leaves the age to Verify, because the library
// would read the machine's clock, and not the Signer's.
func (s *Signer) isSigned(message Signed) bool {
	for _, secret := range s.secrets {
		if err := secret.VerifyIgnoringTimestamp(message.Body, message.Header); err == nil {
			return true
		}
	}
	return false
}
