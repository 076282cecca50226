package stripe

import (
	"context"
	"slices"

	sdk "github.com/stripe/stripe-go/v85"
)

// Price is what Stripe says of one.
type Price struct {
	// Amount is in the currency's smallest unit, such as cents. It is zero for a tiered price.
	Amount   int64
	Currency string
	// Interval is day, week, month or year, and empty for a one-time price.
	Interval      string
	IntervalCount int64
	// Varies is set if Amount does not say what one seat costs.
	Varies bool
	// Metered is set for a price that takes no quantity.
	Metered  bool
	Archived bool
	Live     bool
}

// Price reads one.
func (c *Client) Price(ctx context.Context, id string) (Price, error) {
	found, err := c.api.V1Prices.Retrieve(ctx, id, nil)
	if err != nil {
		return Price{}, c.explain(err)
	}
	price := Price{
		Amount:   found.UnitAmount,
		Currency: string(found.Currency),
		Archived: !found.Active,
		Live:     found.Livemode,
	}
	if recurring := found.Recurring; recurring != nil {
		price.Interval = string(recurring.Interval)
		price.IntervalCount = recurring.IntervalCount
		price.Metered = recurring.UsageType == sdk.PriceRecurringUsageTypeMetered
	}
	price.Varies = price.Metered || found.BillingScheme == sdk.PriceBillingSchemeTiered || found.CustomUnitAmount != nil
	return price, nil
}

// NewCustomer makes a customer, and returns the id.
func (c *Client) NewCustomer(ctx context.Context, email string) (string, error) {
	customer, err := c.api.V1Customers.Create(ctx, &sdk.CustomerCreateParams{Email: &email})
	if err != nil {
		return "", c.explain(err)
	}
	return customer.ID, nil
}

// Order is what a checkout sells, and to whom.
type Order struct {
	Customer string
	// Account is the buyer's id at Tollgate, for whoever looks at the checkout in Stripe.
	Account  string
	PriceID  string
	Price    Price
	Quantity int64
	// SuccessURL and CancelURL are where the buyer goes after paying, and on turning back.
	SuccessURL, CancelURL string
}

// Checkout returns the URL of a new checkout.
func (c *Client) Checkout(ctx context.Context, order Order) (string, error) {
	item := &sdk.CheckoutSessionCreateLineItemParams{Price: &order.PriceID}
	if !order.Price.Metered {
		item.Quantity = &order.Quantity
	}
	mode := sdk.CheckoutSessionModePayment
	if order.Price.Interval != "" {
		mode = sdk.CheckoutSessionModeSubscription
	}
	params := &sdk.CheckoutSessionCreateParams{
		Mode:                sdk.String(mode),
		Customer:            &order.Customer,
		ClientReferenceID:   &order.Account,
		LineItems:           []*sdk.CheckoutSessionCreateLineItemParams{item},
		SuccessURL:          &order.SuccessURL,
		CancelURL:           &order.CancelURL,
		AllowPromotionCodes: &c.settings.PromotionCodes,
	}
	if c.settings.AutomaticTax {
		params.AutomaticTax = &sdk.CheckoutSessionCreateAutomaticTaxParams{Enabled: new(true)}
		// Tax needs an address, and a customer that Tollgate has made has none.
		params.CustomerUpdate = &sdk.CheckoutSessionCreateCustomerUpdateParams{Address: new("auto")}
	}
	session, err := c.api.V1CheckoutSessions.Create(ctx, params)
	if err != nil {
		return "", c.explain(err)
	}
	return session.URL, nil
}

// Portal returns a short-lived URL at which a customer manages their purchases.
func (c *Client) Portal(ctx context.Context, customer, returnURL string) (string, error) {
	params := &sdk.BillingPortalSessionCreateParams{Customer: &customer, ReturnURL: &returnURL}
	session, err := c.api.V1BillingPortalSessions.Create(ctx, params)
	if err != nil {
		return "", c.explain(err)
	}
	return session.URL, nil
}

// Ping tries the key.
func (c *Client) Ping(ctx context.Context) error {
	params := &sdk.SubscriptionListParams{ListParams: sdk.ListParams{Limit: new(int64(1))}}
	return c.explain(c.api.V1Subscriptions.List(ctx, params).Err())
}

// Endpoint is a URL to which Stripe sends events.
type Endpoint struct {
	URL string
	// Lacks lists those of EventTypes that it is not sent.
	Lacks    []string
	Disabled bool
}

// Endpoints lists the account's, in the mode of the key.
func (c *Client) Endpoints(ctx context.Context) ([]Endpoint, error) {
	params := &sdk.WebhookEndpointListParams{ListParams: wholePages()}
	found, err := collect(ctx, c.api.V1WebhookEndpoints.List(ctx, params))
	endpoints := make([]Endpoint, len(found))
	for i, endpoint := range found {
		isSent := func(event string) bool {
			return slices.Contains(endpoint.EnabledEvents, event) || slices.Contains(endpoint.EnabledEvents, "*")
		}
		endpoints[i] = Endpoint{
			URL:      endpoint.URL,
			Lacks:    slices.DeleteFunc(slices.Clone(EventTypes), isSent),
			Disabled: endpoint.Status == "disabled",
		}
	}
	return endpoints, c.explain(err)
}
