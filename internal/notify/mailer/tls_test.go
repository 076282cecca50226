package mailer

import (
	"strings"
	"testing"

	"github.com/emersion/go-smtp"
	gomail "github.com/wneessen/go-mail"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
)

func TestServerElsewhereMustOfferSTARTTLS(t *testing.T) {
	network := pipenet.New(t)
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return nil, nil }))
	listener := network.Listen("mail.test")
	go func() { _ = server.Serve(listener) }()
	defer server.Close()

	m := New(config.Mail{URL: "smtp://user:password@mail.test:80"}, "https://mcp.example")
	m.options = append(m.options, gomail.WithDialContextFunc(network.DialContext))
	if err := m.Check(t.Context()); err == nil || !strings.Contains(err.Error(), "STARTTLS") {
		t.Errorf("got %v, want a refusal for want of STARTTLS", err)
	}
}
