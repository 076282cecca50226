// Package stripe speaks to Stripe, and says what its objects are worth. Nothing outside it knows Stripe's types.
package stripe

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	sdk "github.com/stripe/stripe-go/v85"

	"github.com/tollgate-mcp/tollgate/config"
)

const (
	// requestTimeout bounds one request, so that a Stripe that hangs is tried again as soon as one that is down.
	requestTimeout = 7 * time.Second
	// pageSize is the most that Stripe lists at once.
	pageSize = 100
)

// Client reaches one Stripe account.
type Client struct {
	api      *sdk.Client
	settings config.Stripe
}

// New returns a Client. It retries nothing: its callers do, from the store, so that a restart loses no retry.
func New(settings config.Stripe, transport http.RoundTripper) *Client {
	backends := sdk.NewBackendsWithConfig(&sdk.BackendConfig{
		URL:               new(strings.TrimSuffix(settings.APIURL, "/")),
		HTTPClient:        &http.Client{Transport: transport, Timeout: requestTimeout},
		MaxNetworkRetries: new(int64(0)),
		EnableTelemetry:   new(false),
		LeveledLogger:     &sdk.LeveledLogger{Level: sdk.LevelNull},
	})
	return &Client{api: sdk.NewClient(settings.SecretKey, sdk.WithBackends(backends)), settings: settings}
}

// Refusal is Stripe's answer to a request that it will not carry out.
type Refusal struct {
	Status  int
	Message string
	// Missing is set if the request names an object that Stripe does not have.
	Missing bool
}

func (r *Refusal) Error() string {
	return fmt.Sprintf("Stripe answered HTTP %d: %s", r.Status, r.Message)
}

// IsMissing reports whether Stripe has said that it has no such object.
func IsMissing(err error) bool {
	refusal, ok := errors.AsType[*Refusal](err)
	return ok && refusal.Missing
}

// explain replaces the library's error, whose text is a whole JSON document and may quote the key.
func (c *Client) explain(err error) error {
	answer, ok := errors.AsType[*sdk.Error](err)
	if !ok {
		return err
	}
	return &Refusal{
		Status:  answer.HTTPStatusCode,
		Message: strings.ReplaceAll(answer.Msg, c.settings.SecretKey, "the key"),
		Missing: answer.Code == sdk.ErrorCodeResourceMissing,
	}
}

// each visits every page of a list, until visit returns false.
func each[T any](ctx context.Context, list *sdk.V1List[T], visit func(T) (goOn bool)) error {
	for item, err := range list.All(ctx) {
		if err != nil || !visit(item) {
			return err
		}
	}
	return nil
}

func collect[T any](ctx context.Context, list *sdk.V1List[T]) (items []T, _ error) {
	err := each(ctx, list, func(item T) bool {
		items = append(items, item)
		return true
	})
	return items, err
}

func wholePages() sdk.ListParams { return sdk.ListParams{Limit: new(int64(pageSize))} }

// timeOf reads one of Stripe's times, which is 0 where there is none.
func timeOf(seconds int64) time.Time {
	if seconds == 0 {
		return time.Time{}
	}
	return time.Unix(seconds, 0).UTC()
}
