package mailer_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/notify/mailer"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
)

const sender = "Orbit <no-reply@orbit.example>"

func TestMailArrivesOrSaysWhyNot(t *testing.T) {
	var inbox signin.Inbox
	server := inbox.ServeSMTP(t)
	send := func(server, to string) error {
		message := mailer.Message{To: to, Subject: "Hello\r\nBcc: bo@example.com", Text: "Grüße"}
		return mailer.New(config.Mail{URL: server, From: sender}, "http://127.0.0.1:8080").Send(t.Context(), message)
	}

	if err := send(server, "ana@example.com"); err != nil {
		t.Fatal(err)
	}
	got := inbox.To("ana@example.com")
	if len(got) != 1 || strings.TrimSpace(got[0].Text) != "Grüße" || !strings.Contains(got[0].Subject, "Bcc") {
		t.Errorf("got %+v, want the one mail, with its whole subject as text", got)
	}
	if err := send(server, "nobody@example.com"); !errors.Is(err, mailer.ErrRecipient) {
		t.Errorf("to no mailbox: got %v, want ErrRecipient", err)
	}
	err := send(strings.Replace(server, "word@", "other@", 1), "ana@example.com")
	if err == nil || errors.Is(err, mailer.ErrRecipient) || strings.Contains(err.Error(), "ss/other") {
		t.Errorf("with a wrong password: got %v, want an outage that does not quote it", err)
	}
}
