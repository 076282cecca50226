package fakestripe

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

// largestPage is far below Stripe's, so that every test has to turn pages.
const largestPage = 2

func (s *Stripe) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.mux.ServeHTTP(w, r) }

// answer makes the body for a request, or nil if that names something that is not there. The lock is held.
type answer func(*http.Request) json.RawMessage

func (s *Stripe) mount() {
	for pattern, handler := range map[string]answer{
		"GET /v1/prices/{id}":                       func(r *http.Request) json.RawMessage { return one(r, s.prices) },
		"GET /v1/customers/{id}":                    func(r *http.Request) json.RawMessage { return one(r, s.customers) },
		"GET /v1/invoices/{id}":                     func(r *http.Request) json.RawMessage { return one(r, s.invoices) },
		"GET /v1/charges/{id}":                      func(r *http.Request) json.RawMessage { return one(r, s.charges) },
		"GET /v1/checkout/sessions/{id}":            func(r *http.Request) json.RawMessage { return one(r, s.sessions) },
		"GET /v1/refunds":                           func(r *http.Request) json.RawMessage { return reversals(r, s.refunds) },
		"GET /v1/disputes":                          func(r *http.Request) json.RawMessage { return reversals(r, s.disputes) },
		"GET /v1/webhook_endpoints":                 func(r *http.Request) json.RawMessage { return page(r, s.endpoints) },
		"GET /v1/subscriptions":                     s.listSubscriptions,
		"GET /v1/invoices":                          s.listInvoices,
		"GET /v1/invoice_payments":                  s.listInvoicePayments,
		"GET /v1/charges":                           s.listCharges,
		"GET /v1/checkout/sessions":                 s.listSessions,
		"GET /v1/checkout/sessions/{id}/line_items": s.listLineItems,
		"POST /v1/customers":                        s.createCustomer,
		"POST /v1/checkout/sessions":                s.createSession,
		"POST /v1/billing_portal/sessions":          s.createPortal,
	} {
		s.routes = append(s.routes, pattern)
		s.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) { s.serve(w, r, handler) })
	}
	s.mux.HandleFunc("GET /checkout/{id}", showPage(`<h1>Checkout</h1><form method="post"><button>Pay</button></form>`))
	s.mux.HandleFunc("GET /portal/{id}", showPage(`<h1>Portal</h1>`))
	s.mux.HandleFunc("POST /checkout/{id}", func(w http.ResponseWriter, r *http.Request) {
		_, successURL := s.Pay(r.URL.Path)
		http.Redirect(w, r, successURL, http.StatusSeeOther)
	})
}

func showPage(body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `<!doctype html><link rel="icon" href="data:,">`+body)
	}
}

func (s *Stripe) serve(w http.ResponseWriter, r *http.Request, handler answer) {
	refuse := func(status int, code, message string) {
		w.WriteHeader(status)
		fmt.Fprintf(w, `{"error":{"type":"invalid_request_error","code":%q,"message":%q}}`, code, message)
	}
	w.Header().Set("Content-Type", "application/json")
	if key := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "); key != Key || r.ParseForm() != nil {
		refuse(http.StatusUnauthorized, "", "Invalid API Key provided: "+key)
		return
	}

	s.mu.Lock()
	s.requests = append(s.requests, Request{
		Route:  r.Pattern,
		Method: r.Method,
		URI:    r.URL.RequestURI(),
		Form:   r.PostForm,
	})
	body := handler(r)
	intercept := s.intercept
	s.mu.Unlock()

	switch {
	case intercept != nil && !intercept(r):
		refuse(http.StatusInternalServerError, "", "Something went wrong")
	case body == nil:
		refuse(http.StatusNotFound, "resource_missing", "No such object")
	default:
		_, _ = w.Write(body) // A client that left needs no answer.
	}
}

func one[T identified](r *http.Request, objects []T) json.RawMessage {
	i := slices.IndexFunc(objects, func(o T) bool { return o.id() == r.PathValue("id") })
	if i < 0 {
		return nil
	}
	return encode(objects[i])
}

// page lists newest first.
func page[T identified](r *http.Request, oldestFirst []T) json.RawMessage {
	objects := append([]T{}, oldestFirst...)
	slices.Reverse(objects)
	start := slices.IndexFunc(objects, func(o T) bool { return o.id() == r.FormValue("starting_after") }) + 1
	end := min(start+largestPage, len(objects))
	return encode(list[T]{Object: "list", Data: objects[start:end], HasMore: end < len(objects)})
}

func where[T any](objects []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(objects), func(o T) bool { return !keep(o) })
}

// matches reports whether a filter is absent, or has this value.
func matches(r *http.Request, filter, value string) bool {
	return r.FormValue(filter) == "" || r.FormValue(filter) == value
}

func expands(r *http.Request, field string) bool { return r.FormValue("expand[0]") == "data."+field }

func (s *Stripe) listSubscriptions(r *http.Request) json.RawMessage {
	var found []Subscription
	for _, sub := range s.subscriptions {
		isHidden := sub.Status == "canceled" && r.FormValue("status") != "all"
		if isHidden || !matches(r, "customer", sub.Customer) {
			continue
		}
		shown := *sub
		if expands(r, "latest_invoice") {
			shown.LatestInvoice = encode(sub.latest)
		}
		found = append(found, shown)
	}
	return page(r, found)
}

func reversals(r *http.Request, all []*reversal) json.RawMessage {
	var found []reversal
	for _, each := range where(all, func(each *reversal) bool { return matches(r, "charge", each.charge.ID) }) {
		shown := *each
		if expands(r, "charge") {
			shown.Charge = encode(each.charge)
		}
		found = append(found, shown)
	}
	return page(r, found)
}

func (s *Stripe) listInvoices(r *http.Request) json.RawMessage {
	return page(r, where(s.invoices, func(i *Invoice) bool { return matches(r, "subscription", i.Parent.Details.Subscription) }))
}

func (s *Stripe) listInvoicePayments(r *http.Request) json.RawMessage {
	var found []invoicePayment
	for _, c := range s.charges {
		if c.invoice != "" && matches(r, "payment[payment_intent]", c.PaymentIntent) {
			found = append(found, invoicePayment{object: object{ID: "inpay_" + c.ID}, Invoice: c.invoice})
		}
	}
	return page(r, found)
}

func (s *Stripe) listCharges(r *http.Request) json.RawMessage {
	return page(r, where(s.charges, func(c *charge) bool {
		return matches(r, "customer", c.Customer) && matches(r, "payment_intent", c.PaymentIntent)
	}))
}

func (s *Stripe) listSessions(r *http.Request) json.RawMessage {
	return page(r, where(s.sessions, func(c *session) bool {
		isAsked := matches(r, "customer", c.Customer) && matches(r, "payment_intent", c.PaymentIntent)
		return isAsked && matches(r, "status", c.Status)
	}))
}

func (s *Stripe) listLineItems(r *http.Request) json.RawMessage {
	checkout := find(s.sessions, r.PathValue("id"))
	if checkout == nil {
		return nil
	}
	return page(r, []*Item{checkout.item})
}

func (s *Stripe) createCustomer(r *http.Request) json.RawMessage {
	return encode(s.addCustomer(r.FormValue("email")))
}

func (s *Stripe) createSession(r *http.Request) json.RawMessage {
	buyer := find(s.customers, r.FormValue("customer"))
	bought := find(s.prices, r.FormValue("line_items[0][price]"))
	if buyer == nil || buyer.Deleted || bought == nil {
		return nil
	}
	quantity, _ := strconv.ParseInt(r.FormValue("line_items[0][quantity]"), 10, 64) // A metered price has none.
	checkout := s.addSession(buyer.ID, r.FormValue("mode"), s.newItem(bought.ID, quantity))
	checkout.URL = "http://" + r.Host + "/checkout/" + checkout.ID
	checkout.successURL = r.FormValue("success_url")
	return encode(checkout)
}

func (s *Stripe) createPortal(r *http.Request) json.RawMessage {
	buyer := find(s.customers, r.FormValue("customer"))
	if buyer == nil || buyer.Deleted {
		return nil
	}
	return encode(endpoint{object: s.newID("bps"), URL: "http://" + r.Host + "/portal/" + buyer.ID})
}
