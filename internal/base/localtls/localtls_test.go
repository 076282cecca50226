package localtls

import (
	"crypto/tls"
	"errors"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestClientTalksOnlyToAServerWithItsSecret(t *testing.T) {
	certificate, err := Of("ours").Certificate()
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.TLS = &tls.Config{Certificates: []tls.Certificate{*certificate}}
	server.StartTLS()
	defer server.Close()

	for secret, want := range map[string]error{"ours": nil, "theirs": ErrStranger} {
		dialer := tls.Dialer{Config: Of(secret).Client()}
		conn, err := dialer.DialContext(t.Context(), "tcp", server.Listener.Addr().String())
		if !errors.Is(err, want) {
			t.Errorf("a client with the secret %q got %v, want %v", secret, err, want)
		}
		if err == nil {
			conn.Close()
		}
	}
}

func TestOnlyAClientWithTheSecretAsksForTheCertificate(t *testing.T) {
	for name, want := range map[string]bool{
		Of("ours").Client().ServerName:   true,
		Of("theirs").Client().ServerName: false,
		"localhost":                      false,
		"":                               false,
	} {
		if got := Of("ours").IsAskedFor(&tls.ClientHelloInfo{ServerName: name}); got != want {
			t.Errorf("the name %q asks for it: %t, want %t", name, got, want)
		}
	}
}
