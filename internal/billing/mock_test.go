package billing

import (
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakestripe"
)

// makeEveryRequest has Tollgate use each of Stripe's routes, with each of its parameters.
func makeEveryRequest(s *shop) {
	for _, price := range []string{fakestripe.Once, fakestripe.Monthly} {
		link, err := s.Checkout(s.ctx, person(ana), Wish{Price: price, Seats: 2})
		s.must(err)
		s.stripe.Pay(link.URL)
	}
	_, err := s.Portal(s.ctx, person(ana), "", Way{})
	s.must(err)
	_, late := s.subscriber(bo, 1)
	s.stripe.Refund(late, true)
	s.stripe.FailRenewal(late)
	s.subscriber(cy, 1)
	s.stripe.Dispute(s.stripe.Buy(fakestripe.Payment{Email: cy}), "lost")
	s.deliver()
	s.sweepNow()
	s.must(s.Stripe.Ping(s.ctx))
	_, err = s.Stripe.Endpoints(s.ctx)
	s.must(err)
}

func TestOfficialMockTakesEveryRequest(t *testing.T) {
	program := binary.Build(t, "github.com/stripe/stripe-mock")
	// With only one of these, the other would listen on every interface.
	mock := binary.Start(t, binary.Command(t, t.TempDir(), program, "-http-addr", "127.0.0.1:0", "-https-addr", "127.0.0.1:0"))
	mockURL := "http://" + mock.Await(`Listening for HTTP at address: (127\.0\.0\.1:\d+)\n`)
	replay := func(r fakestripe.Request) (int, string) {
		request, err := http.NewRequestWithContext(t.Context(), r.Method, mockURL+r.URI, strings.NewReader(r.Form.Encode()))
		if err != nil {
			t.Fatal(err)
		}
		request.Close = true
		request.Header.Set("Authorization", "Bearer "+fakestripe.Key)
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body)
		return response.StatusCode, string(body)
	}

	s := newShop(t, func(c *config.Config) { c.Billing.Stripe.AutomaticTax = true })
	makeEveryRequest(s)
	unused := s.stripe.Routes()
	for _, request := range s.stripe.TakeRequests() {
		unused = slices.DeleteFunc(unused, func(route string) bool { return route == request.Route })
		if status, body := replay(request); status != http.StatusOK {
			t.Errorf("%s %s %v: got %d %s", request.Method, request.URI, request.Form, status, body)
		}
	}
	if len(unused) > 0 {
		t.Errorf("these routes were not checked: %q", unused)
	}
	if status, _ := replay(fakestripe.Request{Method: http.MethodGet, URI: "/v1/charges?colour=red"}); status != http.StatusBadRequest {
		t.Errorf("an unknown parameter got %d, so the mock checks nothing", status)
	}
}
