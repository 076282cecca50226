package mailer_test

import (
	"context"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/brand"
	"github.com/tollgate-mcp/tollgate/internal/notify/mailer"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
)

func TestDressedMailArrivesWithItsBrandAndTextStaysText(t *testing.T) {
	const site = "https://orbit.example"
	orbit, err := brand.Load(config.Brand{
		Name:       "Orbit <&>",
		Logo:       site + "/logo.png",
		Color:      "#ffee00",
		SupportURL: "mailto:help@orbit.example",
	}, site)
	if err != nil {
		t.Fatal(err)
	}
	var inbox signin.Inbox
	send := mailer.Dressed(mailer.New(config.Mail{URL: inbox.ServeSMTP(t), From: "a@orbit.example"}, site).Send, orbit)
	message := mailer.Message{To: "ana@example.com", Text: "Your <b>code</b> is\n\n    123456\n\nSee " + site + "/pricing\n"}
	if err := send(context.Background(), message); err != nil {
		t.Fatal(err)
	}

	got := inbox.To("ana@example.com")[0]
	wantText := message.Text + "\n-- \nOrbit <&>\nSupport: help@orbit.example\n"
	if text := strings.ReplaceAll(got.Text, "\r", ""); text != wantText {
		t.Errorf("the text is %q, want %q", text, wantText)
	}
	for _, want := range []string{
		"Orbit &lt;&amp;&gt;",
		"Your &lt;b&gt;code",
		`monospace">123456</p>`,
		`src="https://orbit.example/logo.png"`,
		"solid #ffee00",
		`See <a href="https://orbit.example/pricing" style="color: ` + orbit.LinkColor(),
		`href="mailto:help@orbit.example"`,
	} {
		if !strings.Contains(got.HTML, want) {
			t.Errorf("want %s in %s", want, got.HTML)
		}
	}
}
