package outbox

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// endpoint is one entry of the setting webhooks.
type endpoint struct {
	url string
	// origin may be shown, and hash is stored in place of the URL.
	origin, hash string
	signer       *webhooks.Webhook
}

func newEndpoint(settings config.Webhook) endpoint {
	// None of these fails for settings that have been checked.
	parsed, _ := url.Parse(settings.URL)
	secret, _ := config.DecodeSecret(settings.Secret)
	signer, _ := webhooks.NewWebhookRaw(secret)
	return endpoint{
		url:    settings.URL,
		origin: parsed.Scheme + "://" + parsed.Host,
		hash:   auth.Hash(settings.URL),
		signer: signer,
	}
}

// event is the body of a webhook, in the form that Standard Webhooks recommends.
type event[Data any] struct {
	Type      EventType `json:"type"`
	Timestamp time.Time `json:"timestamp"`
	Data      Data      `json:"data"`
}

// publish stores one event for each of the data, for every endpoint.
func publish[Data any](ctx context.Context, o *Outbox, tx store.Tx, kind EventType, data ...Data) error {
	var deliveries []store.Delivery
	for _, each := range data {
		body, err := json.Marshal(event[Data]{Type: kind, Timestamp: o.Audit.Now().UTC(), Data: each})
		if err != nil {
			return err
		}
		for _, to := range o.endpoints {
			delivery := o.newDelivery(store.ChannelWebhook, to.origin, string(kind), string(body))
			delivery.Endpoint = to.hash
			deliveries = append(deliveries, delivery)
		}
	}
	return tx.AddDeliveries(ctx, deliveries...)
}

// post makes one attempt. Each has the same id, so that the receiver can drop a repeat. It follows no redirect.
func (o *Outbox) post(ctx context.Context, delivery store.Delivery) error {
	i := slices.IndexFunc(o.endpoints, func(e endpoint) bool { return e.hash == delivery.Endpoint })
	if i < 0 {
		return errors.New("its URL is no longer among the webhooks of the settings")
	}
	request, err := o.endpoints[i].request(ctx, "msg_"+delivery.ID, delivery.Body, o.Audit.Now())
	if err != nil {
		return err
	}
	response, err := o.Transport.RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("it answered HTTP %d", response.StatusCode)
	}
	return nil
}

func (e endpoint) request(ctx context.Context, id, body string, now time.Time) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, e.url, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	if user := request.URL.User; user != nil {
		password, _ := user.Password()
		request.SetBasicAuth(user.Username(), password)
	}
	signature, err := e.signer.Sign(id, now, []byte(body))
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set(webhooks.HeaderWebhookID, id)
	request.Header.Set(webhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	request.Header.Set(webhooks.HeaderWebhookSignature, signature)
	return request, err
}
