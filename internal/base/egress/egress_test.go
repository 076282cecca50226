package egress

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"slices"
	"testing"
)

// fakeNetwork gives its answers to look-ups in turn, and connects every dial to a loopback mock.
type fakeNetwork struct {
	Network
	answers [][]string
	dialed  []string
}

func newFakeNetwork(t *testing.T, answers ...[]string) *fakeNetwork {
	mock := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Connection", "close") }))
	t.Cleanup(mock.Close)
	f := &fakeNetwork{answers: answers}
	f.Resolve = func(context.Context, string) (addresses []netip.Addr, _ error) {
		for _, text := range f.answers[0] {
			addresses = append(addresses, netip.MustParseAddr(text))
		}
		f.answers = f.answers[1:]
		return addresses, nil
	}
	f.Dial = func(ctx context.Context, network, address string) (net.Conn, error) {
		f.dialed = append(f.dialed, address)
		return new(net.Dialer).DialContext(ctx, network, mock.Listener.Addr().String())
	}
	return f
}

func get(t *testing.T, guard *Guard, host string) error {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+host, http.NoBody)
	if err != nil {
		t.Fatal(err)
	}
	reply, err := guard.RoundTrip(request)
	if err != nil {
		return err
	}
	return reply.Body.Close()
}

func TestOnlyPublicAndAllowedAddressesAreDialed(t *testing.T) {
	for host, want := range map[string]bool{
		"203.0.113.9": true, "[2001:db8::1]": true, "[64:ff9b::cb00:7109]": true, "10.20.1.1": true, "[::ffff:10.20.1.1]": true,
		"127.0.0.1": false, "0.0.0.0": false, "0.1.2.3": false, "10.21.0.1": false, "172.16.0.1": false, "192.168.0.1": false, "169.254.0.1": false,
		"100.64.0.1": false, "224.0.0.1": false, "255.255.255.255": false, "[::1]": false, "[::]": false, "[fd00::1]": false, "[fe80::1%25eth0]": false,
		"[::ffff:127.0.0.1]": false, "[::127.0.0.1]": false, "[64:ff9b::a00:1]": false, "[2002:a00:1::]": false, "[fec0::1]": false,
	} {
		network := newFakeNetwork(t)
		err := get(t, network.Guarded([]string{"10.20.0.0/16"}), host)
		if (err == nil) != want || errors.Is(err, ErrInward) == want || (len(network.dialed) > 0) != want {
			t.Errorf("%s: got %v after dialing %v; want it reached: %t", host, err, network.dialed, want)
		}
	}
}

func TestNameIsJudgedAtEachDialAndTheJudgedAddressIsDialed(t *testing.T) {
	network := newFakeNetwork(t, []string{"10.0.0.1", "203.0.113.9"}, []string{"10.0.0.1"})
	guard := network.Guarded(nil)
	first, second := get(t, guard, "shifty.example"), get(t, guard, "shifty.example")
	if first != nil || !errors.Is(second, ErrInward) || !slices.Equal(network.dialed, []string{"203.0.113.9:80"}) {
		t.Errorf("got %v, then %v, after dialing %v; want only the public address dialed, and then ErrInward",
			first, second, network.dialed)
	}
}

func TestPrivateProxyIsUsedButIsNoWayInward(t *testing.T) {
	network := newFakeNetwork(t, []string{"203.0.113.9"}, []string{"10.0.0.1"})
	network.Proxy = http.ProxyURL(&url.URL{Scheme: "http", Host: "10.9.9.9:3128"})
	guard := network.Guarded(nil)
	outward, inward, itself := get(t, guard, "public.example"), get(t, guard, "private.example"), get(t, guard, "10.9.9.9:3128")
	if outward != nil || !errors.Is(inward, ErrInward) || !errors.Is(itself, ErrInward) || !slices.Equal(network.dialed, []string{"10.9.9.9:3128"}) {
		t.Errorf("got %v, %v and %v, after dialing %v; want one request through the proxy, and ErrInward twice",
			outward, inward, itself, network.dialed)
	}
}

func TestProxyGetsNoNameThatHasAnyInwardAddress(t *testing.T) {
	network := newFakeNetwork(t, []string{"203.0.113.9", "10.0.0.1"}, []string{"203.0.113.9", "10.20.0.1"})
	network.Proxy = http.ProxyURL(&url.URL{Scheme: "http", Host: "10.9.9.9:3128"})
	guard := network.Guarded([]string{"10.20.0.0/16"})
	mixed, allowed := get(t, guard, "mixed.example"), get(t, guard, "allowed.example")
	if !errors.Is(mixed, ErrInward) || allowed != nil || len(network.dialed) != 1 {
		t.Errorf("got %v and %v, after dialing %v; want ErrInward, and then one dial", mixed, allowed, network.dialed)
	}
}
