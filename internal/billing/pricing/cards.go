package pricing

import (
	_ "embed"
	"html/template"
	"net/http"
	"strings"
	"sync"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/prose"
)

// StylePath is where the style sheet of the cards is served.
const StylePath = "/brand/plans.css"

// A card names so many tools at first sight, and so many when it is unfolded.
const (
	toolsInSight = 6
	toolsInAll   = 200
)

var (
	//go:embed cards.html
	cardsText string
	//go:embed cards.css
	cardsStyle string
)

var cards = sync.OnceValue(func() *template.Template {
	formats := template.FuncMap{"title": prose.Title, "count": prose.Count, "plural": prose.Plural[int]}
	return template.Must(template.New("").Funcs(formats).Parse(cardsText))
})

// Cards shows a list to one visitor. A button posts do=checkout to the page, with the price as subject, and seats.
type Cards struct {
	List
	// Action is where the forms go, if not to the page itself. Hidden are further fields of theirs.
	Action string
	Hidden map[string]string
	// Guest is set for a visitor who must sign in first.
	Guest *Guest
	// Current is the plan that the visitor has, if any.
	Current string
}

// Guest says where the buttons lead before a sign-in.
type Guest struct {
	// CheckoutPath gets price and seats in its query, so that the choice outlasts the sign-in.
	CheckoutPath string
	// StartURL is for a plan that needs no purchase.
	StartURL string
}

// HTML draws the cards, for a page that links to StylePath.
func (c Cards) HTML() (template.HTML, error) {
	var html strings.Builder
	err := cards().Execute(&html, c)
	return template.HTML(html.String()), err
}

// ServeStyle answers StylePath.
func ServeStyle(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/css; charset=utf-8")
	w.Header().Set("Cache-Control", "public, max-age=300")
	_, _ = w.Write([]byte(cardsStyle)) // Only a client that left can make this fail.
}

// Allowances puts into words the limits that matter to a buyer.
func (p Plan) Allowances() []string {
	lines := []string{"Unlimited tool calls"}
	if p.MonthlyCalls != config.Unlimited {
		lines[0] = prose.Plural(p.MonthlyCalls, "tool call") + " a month"
	}
	if p.RequestsPerMinute != config.Unlimited {
		lines = append(lines, prose.Plural(p.RequestsPerMinute, "request")+" a minute")
	}
	return lines
}

// FirstTools are those that the card names at first sight.
func (p Plan) FirstTools() []Tool { return p.Tools[:min(len(p.Tools), toolsInSight)] }

// MoreTools are those that it names when it is unfolded.
func (p Plan) MoreTools() []Tool { return p.Tools[len(p.FirstTools()):min(len(p.Tools), toolsInAll)] }

// UnnamedTools counts the rest.
func (p Plan) UnnamedTools() int { return max(0, len(p.Tools)-toolsInAll) }
