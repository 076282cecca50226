package signin

import (
	"context"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"mime/quotedprintable"
	"net"
	"net/mail"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/tollgate-mcp/tollgate/internal/notify/mailer"
)

// Inbox keeps all mail. Its zero value is ready to use.
type Inbox struct {
	mu       sync.Mutex // Guards the fields below.
	messages []mailer.Message
	failure  error
}

// Send is a mailer.SendFunc.
func (i *Inbox) Send(_ context.Context, message mailer.Message) error {
	i.mu.Lock()
	defer i.mu.Unlock()
	if i.failure == nil {
		i.messages = append(i.messages, message)
	}
	return i.failure
}

// Fail makes every delivery give this error, or with nil work again.
func (i *Inbox) Fail(err error) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.failure = err
}

// To lists the mail for an address, oldest first.
func (i *Inbox) To(email string) []mailer.Message {
	i.mu.Lock()
	defer i.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(i.messages), func(m mailer.Message) bool { return m.To != email })
}

func (i *Inbox) newest(email string) (message mailer.Message) {
	if all := i.To(email); len(all) > 0 {
		message = all[len(all)-1]
	}
	return message
}

// Code returns the six digits in the subject of an address's newest mail, or "".
func (i *Inbox) Code(email string) string {
	return regexp.MustCompile(`\b\d{6}\b`).FindString(i.newest(email).Subject)
}

// LongCode returns the other code of that mail.
func (i *Inbox) LongCode(email string) string {
	return regexp.MustCompile(`\b\w{4}(-\w{4}){4}\b`).FindString(i.newest(email).Text)
}

// ServeSMTP runs a real mail server for the inbox on loopback, until the test ends. It has no STARTTLS, takes the user
// "tollgate" with the password "p@ss/word", and refuses mail for "nobody". It returns the URL for mail.url.
func (i *Inbox) ServeSMTP(t testing.TB) string {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return &delivery{inbox: i}, nil }))
	server.AllowInsecureAuth = true
	go func() { _ = server.Serve(listener) }() // It returns when it is closed.
	t.Cleanup(func() { _ = errors.Join(server.Close(), listener.Close()) })
	return "smtp://tollgate:p%40ss%2Fword@" + listener.Addr().String()
}

// delivery is one connection to the mail server.
type delivery struct {
	inbox    *Inbox
	loggedIn bool
	to       string
}

func (*delivery) AuthMechanisms() []string { return []string{sasl.Plain} }

func (d *delivery) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, user, password string) error {
		d.loggedIn = user == "tollgate" && password == "p@ss/word"
		if !d.loggedIn {
			return smtp.ErrAuthFailed
		}
		return nil
	}), nil
}

func (d *delivery) Mail(string, *smtp.MailOptions) error {
	if !d.loggedIn {
		return smtp.ErrAuthRequired
	}
	return nil
}

func (d *delivery) Rcpt(to string, _ *smtp.RcptOptions) error {
	if strings.HasPrefix(to, "nobody@") {
		return &smtp.SMTPError{Code: 550, Message: "No such mailbox"}
	}
	d.to = to
	return nil
}

func (d *delivery) Data(content io.Reader) error {
	message, err := mail.ReadMessage(content)
	if err != nil {
		return err
	}
	bodies, err := bodiesOf(message)
	if err != nil {
		return err
	}
	return d.inbox.Send(context.Background(), mailer.Message{
		To:      d.to,
		Subject: message.Header.Get("Subject"),
		Text:    bodies["text/plain"],
		HTML:    bodies["text/html"],
	})
}

// bodiesOf returns the versions of a message, by their media types.
func bodiesOf(message *mail.Message) (map[string]string, error) {
	mediaType, params, _ := mime.ParseMediaType(message.Header.Get("Content-Type"))
	if mediaType != "multipart/alternative" {
		text, err := io.ReadAll(quotedprintable.NewReader(message.Body))
		return map[string]string{mediaType: string(text)}, err
	}
	bodies := map[string]string{}
	parts := multipart.NewReader(message.Body, params["boundary"])
	for {
		part, err := parts.NextPart()
		if errors.Is(err, io.EOF) {
			return bodies, nil
		}
		if err != nil {
			return nil, err
		}
		body, err := io.ReadAll(part)
		if err != nil {
			return nil, err
		}
		mediaType, _, _ = mime.ParseMediaType(part.Header.Get("Content-Type"))
		bodies[mediaType] = string(body)
	}
}

func (*delivery) Reset() {}

func (*delivery) Logout() error { return nil }
