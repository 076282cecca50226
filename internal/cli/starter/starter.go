// Package starter makes the first settings of an installation, for "tollgate init".
package starter

import (
	"cmp"
	"embed"
	"net/mail"
	"regexp"
	"strings"
	"text/template"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/names"
	"github.com/tollgate-mcp/tollgate/internal/cli/yamltext"
)

// Site is what a shop and a team both have. Its fields are plain text, in which ${ means nothing.
type Site struct {
	// Name may be empty for a team.
	Name  string
	Admin string
	// PublicURL is empty while Tollgate is only on this machine.
	PublicURL string
	// Listen is empty for the default.
	Listen string
}

// URL is where people reach the installation.
func (s Site) URL() string {
	return cmp.Or(s.PublicURL, "http://"+cmp.Or(s.Listen, config.Default().Listen))
}

var plainWords = regexp.MustCompile(`^[A-Za-z0-9 ]+$`)

// Sender is a first guess at mail.from.
func (s Site) Sender() string {
	if plainWords.MatchString(s.Name) {
		return s.Name + " <" + s.Admin + ">"
	}
	return (&mail.Address{Name: s.Name, Address: s.Admin}).String()
}

// Shop sells one server.
type Shop struct {
	Site
	Server Server
	// Tools has the names that clients see, of which there is one at least.
	Tools []string
	// These two are for a REST API: those of the tools that only read, and the operations that cannot be served.
	ReadOnly, Withheld []string
}

// Slug names the server in the settings.
func (s Shop) Slug() string { return cmp.Or(names.Slug(s.Name, names.MaxPrefix), "product") }

// Settings returns the text of the file.
func (s Shop) Settings() (string, error) { return render("shop.tmpl", s) }

// Team joins a team's servers.
type Team struct {
	Site
	// Servers has the lines of YAML below "servers:". It may be empty.
	Servers string
}

// Settings returns the text of the file.
func (t Team) Settings() (string, error) { return render("team.tmpl", t) }

//go:embed *.tmpl
var templates embed.FS

// render parses the templates only now, so that no other command pays for them.
func render[Data Shop | Team | Server](name string, data Data) (string, error) {
	parsed, err := template.New(name).Funcs(template.FuncMap{
		"key":     yamltext.Key,
		"quote":   yamltext.Quote,
		"literal": yamltext.Literal,
	}).ParseFS(templates, "*.tmpl")
	if err != nil {
		return "", err
	}
	var text strings.Builder
	err = parsed.ExecuteTemplate(&text, name, data)
	return text.String(), err
}
