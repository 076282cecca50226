// Package mailer sends mail over SMTP.
package mailer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"time"

	gomail "github.com/wneessen/go-mail"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/names"
)

const (
	// timeout bounds each step of a delivery, since a person may be waiting for it.
	timeout = 10 * time.Second
	// mostAtOnce bounds the connections to the server.
	mostAtOnce = 16
)

// The usual ports: for submission with STARTTLS, and with TLS from the start (RFC 8314, section 3.3).
const (
	smtpPort  = 587
	smtpsPort = 465
)

// ErrRecipient means that the server takes no mail for an address, now or later.
var ErrRecipient = errors.New("the mail server refuses the address")

// Message is a mail.
type Message struct {
	To, Subject, Text string
	// HTML, if set, says the same as Text.
	HTML string
}

// SendFunc delivers a message, or says why it could not.
type SendFunc func(context.Context, Message) error

// Mailer delivers to one SMTP server.
type Mailer struct {
	from    string
	host    string
	options []gomail.Option
	// turns holds a value for each connection that is open.
	turns chan struct{}
}

// New returns a Mailer for settings that have been checked. It introduces itself by the host of publicURL.
func New(settings config.Mail, publicURL string) *Mailer {
	server, _ := url.Parse(settings.URL)
	public, _ := url.Parse(publicURL)
	options := slices.Concat(transportOptions(server), loginOptions(server), []gomail.Option{
		gomail.WithTimeout(timeout),
		gomail.WithHELO(greetingOf(public.Hostname())),
	})
	return &Mailer{
		from:    settings.From,
		host:    server.Hostname(),
		options: options,
		turns:   make(chan struct{}, mostAtOnce),
	}
}

// greetingOf puts an address in brackets (RFC 5321, section 4.1.3).
func greetingOf(host string) string {
	address, err := netip.ParseAddr(host)
	switch {
	case err != nil:
		return host
	case address.Is6():
		return "[IPv6:" + host + "]"
	}
	return "[" + host + "]"
}

// isPlain reports whether a server is reached without TLS, which only one on this machine may be.
func isPlain(server *url.URL) bool {
	return server.Scheme == "smtp" && names.IsLoopback(server.Hostname())
}

func transportOptions(server *url.URL) []gomail.Option {
	port, _ := strconv.Atoi(server.Port()) // It is zero if none is given.
	switch {
	case server.Scheme == "smtps":
		return []gomail.Option{gomail.WithSSL(), gomail.WithPort(cmp.Or(port, smtpsPort))}
	case isPlain(server):
		return []gomail.Option{gomail.WithTLSPolicy(gomail.NoTLS), gomail.WithPort(cmp.Or(port, smtpPort))}
	}
	return []gomail.Option{gomail.WithTLSPolicy(gomail.TLSMandatory), gomail.WithPort(cmp.Or(port, smtpPort))}
}

func loginOptions(server *url.URL) []gomail.Option {
	if server.User == nil {
		return nil
	}
	password, _ := server.User.Password()
	method := gomail.WithSMTPAuth(gomail.SMTPAuthAutoDiscover)
	if isPlain(server) {
		method = gomail.WithOpportunisticSMTPAuth(gomail.SMTPAuthPlainNoEnc, gomail.SMTPAuthLoginNoEnc)
	}
	return []gomail.Option{method, gomail.WithUsername(server.User.Username()), gomail.WithPassword(password)}
}

// Send is a SendFunc.
func (m *Mailer) Send(ctx context.Context, message Message) error {
	mail := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	if err := errors.Join(mail.From(m.from), mail.To(message.To)); err != nil {
		return errors.Join(ErrRecipient, err)
	}
	mail.Subject(message.Subject)
	mail.SetBodyString(gomail.TypeTextPlain, message.Text)
	if message.HTML != "" {
		mail.AddAlternativeString(gomail.TypeTextHTML, message.HTML)
	}
	mail.SetGenHeader("Auto-Submitted", "auto-generated") // Keeps out-of-office replies away (RFC 3834, section 5).

	err := m.connected(ctx, func(client *gomail.Client) error { return client.Send(mail) })
	refusal, ok := errors.AsType[*gomail.SendError](err)
	if ok && refusal.Reason == gomail.ErrSMTPRcptTo && !refusal.IsTemp() {
		return errors.Join(ErrRecipient, err)
	}
	return err
}

// Check connects and logs in, and sends nothing.
func (m *Mailer) Check(ctx context.Context) error {
	return m.connected(ctx, func(*gomail.Client) error { return nil })
}

func (m *Mailer) connected(ctx context.Context, use func(*gomail.Client) error) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	select {
	case m.turns <- struct{}{}:
		defer func() { <-m.turns }()
	case <-ctx.Done():
		return fmt.Errorf("wait for a connection to the mail server: %w", context.Cause(ctx))
	}

	client, err := gomail.NewClient(m.host, m.options...)
	if err != nil {
		return err
	}
	if err := client.DialWithContext(ctx); err != nil {
		return err
	}
	defer func() { _ = client.Close() }() // By then the server has taken the mail, or refused it.
	return use(client)
}
