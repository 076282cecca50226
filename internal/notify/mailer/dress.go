package mailer

import (
	"context"
	_ "embed"
	"html/template"
	"strings"
	"sync"

	"github.com/tollgate-mcp/tollgate/internal/base/brand"
)

//go:embed mail.html
var layoutText string

var layout = sync.OnceValue(func() *template.Template { return template.Must(template.New("").Parse(layoutText)) })

// Dressed returns a SendFunc that signs each mail with a brand's name and links, and adds a version in HTML, with its
// logo and color.
func Dressed(send SendFunc, b *brand.Brand) SendFunc {
	return func(ctx context.Context, message Message) error {
		var html strings.Builder
		err := layout().Execute(&html, dressedMail{Brand: b, Paragraphs: paragraphsOf(message.Text)})
		if err != nil {
			return err
		}
		message.HTML = html.String()
		message.Text += signatureOf(b)
		return send(ctx, message)
	}
}

// signatureOf starts with the line by which mail programs know a signature (RFC 3676, section 4.3).
func signatureOf(b *brand.Brand) string {
	lines := []string{"", "-- ", b.Name}
	for _, link := range b.Links {
		lines = append(lines, link.Label+": "+strings.TrimPrefix(link.URL, "mailto:"))
	}
	return strings.Join(lines, "\n") + "\n"
}

type dressedMail struct {
	Brand      *brand.Brand
	Paragraphs []paragraph
}

type paragraph struct {
	Text string
	// URL is set if the paragraph ends with one, which then follows Text.
	URL string
	// IsCode is set for one that is indented.
	IsCode bool
}

func paragraphsOf(text string) (paragraphs []paragraph) {
	for block := range strings.SplitSeq(text, "\n\n") {
		p := paragraph{Text: strings.TrimSpace(block), IsCode: strings.HasPrefix(block, " ")}
		lastWord := p.Text[strings.LastIndex(p.Text, " ")+1:]
		if strings.HasPrefix(lastWord, "https://") || strings.HasPrefix(lastWord, "http://") {
			p.Text = strings.TrimSuffix(p.Text, lastWord)
			p.URL = lastWord
		}
		paragraphs = append(paragraphs, p)
	}
	return paragraphs
}
