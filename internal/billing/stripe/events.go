package stripe

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/stripe/stripe-go/v85/webhook"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// SignatureHeader carries an event's signatures and their time.
const SignatureHeader = "Stripe-Signature"

// EventTypes are those that a webhook endpoint must be sent.
var EventTypes = []string{
	"checkout.session.completed",
	"checkout.session.async_payment_succeeded",
	"checkout.session.async_payment_failed",
	"customer.subscription.created",
	"customer.subscription.updated",
	"customer.subscription.deleted",
	"customer.subscription.paused",
	"customer.subscription.resumed",
	"customer.deleted",
	"invoice.paid",
	"invoice.payment_failed",
	"invoice.voided",
	"charge.refunded",
	"charge.dispute.created",
	"charge.dispute.closed",
}

// event has the few fields that are the same in every version of Stripe's API, so events of any version will do.
type event struct {
	Type     string `json:"type"`
	Livemode bool   `json:"livemode"`
	// Account is set for an event of another account, which is connected to this one.
	Account string `json:"account"`
	Data    struct {
		Object json.RawMessage `json:"object"`
	} `json:"data"`
}

type eventObject struct {
	ID       string `json:"id"`
	Customer string `json:"customer"`
	Charge   string `json:"charge"`
}

// Hint checks an event, and returns whose purchases it may have changed. It is zero for an event that changes none.
func (c *Client) Hint(body []byte, signature string, now time.Time) (store.BuyerRef, error) {
	if err := c.verify(body, signature, now); err != nil {
		return store.BuyerRef{}, err
	}
	var e event
	if err := json.Unmarshal(body, &e); err != nil {
		return store.BuyerRef{}, errMalformed
	}
	if e.Account != "" || !slices.Contains(EventTypes, e.Type) {
		return store.BuyerRef{}, nil
	}
	if e.Livemode != c.settings.IsLive() {
		return store.BuyerRef{}, fault.New(fault.Invalid,
			"The event and billing.stripe.secret_key are not both of live mode, or both of test mode")
	}
	var object eventObject
	if err := json.Unmarshal(e.Data.Object, &object); err != nil {
		return store.BuyerRef{}, errMalformed
	}
	return object.buyer(e.Type), nil
}

var errMalformed = fault.New(fault.Invalid, "The body is not an event of Stripe")

func (o eventObject) buyer(eventType string) store.BuyerRef {
	switch {
	case o.Customer != "":
		return store.BuyerRef{ID: o.Customer, Kind: store.BuyerCustomer}
	case eventType == "customer.deleted":
		return store.BuyerRef{ID: o.ID, Kind: store.BuyerCustomer}
	case strings.HasPrefix(eventType, "checkout.session."):
		return store.BuyerRef{ID: o.ID, Kind: store.BuyerGuest}
	case strings.HasPrefix(eventType, "charge."):
		// A dispute names its charge, and a charge is one.
		return store.BuyerRef{ID: cmp.Or(o.Charge, o.ID), Kind: store.BuyerUnknown}
	}
	return store.BuyerRef{}
}

// verify checks the age itself, because the library reads the machine's clock, and takes any time in the future.
func (c *Client) verify(body []byte, signature string, now time.Time) error {
	secret := c.settings.WebhookSecret
	if secret == "" || webhook.ValidatePayloadIgnoringTolerance(body, signature, secret) != nil {
		return fault.New(fault.Invalid, "The signature is missing or wrong. Check billing.stripe.webhook_secret")
	}
	// Each time counts, so that a fresh one cannot be put beside the one that was signed.
	for part := range strings.SplitSeq(signature, ",") {
		text, isTime := strings.CutPrefix(part, "t=")
		seconds, _ := strconv.ParseInt(text, 10, 64) // The library has parsed it.
		if isTime && now.Sub(time.Unix(seconds, 0)).Abs() > webhook.DefaultTolerance {
			return fault.New(fault.Invalid, "The signature's time is more than 5 minutes off. Check this server's clock")
		}
	}
	return nil
}
