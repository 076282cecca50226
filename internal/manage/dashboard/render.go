package dashboard

import (
	"bytes"
	"cmp"
	"embed"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"sync"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/version"
)

//go:embed templates static
var files embed.FS

// These hold each page, by name, in one of the two frames.
var (
	inConsole = lazyTemplates("layout.html", "templates/parts/*.html")
	inShop    = lazyTemplates("shop", "templates/parts/*.html", "templates/shop/*.html")
)

// lazyTemplates parses a page at its first use, so a gateway that nobody visits never pays for it.
func lazyTemplates(frame string, shared ...string) map[string]func() *template.Template {
	all := map[string]func() *template.Template{}
	paths, _ := fs.Glob(files, "templates/*.html") // The pattern is well formed.
	for _, file := range paths {
		name := strings.TrimSuffix(path.Base(file), ".html")
		all[name] = sync.OnceValue(func() *template.Template {
			parts := template.Must(template.New("").Funcs(formats).Funcs(modifiers).ParseFS(files, shared...))
			return template.Must(parts.ParseFS(files, file)).Lookup(frame)
		})
	}
	return all
}

// view is what a template sees. It is not generic, since each page would then get a copy of all of visit's methods.
type view struct {
	*visit
	Page any
}

// render sends nothing until the whole page is made, so that a failure leaves no half page.
func render(v *visit, name string, shown any) error {
	templates := inConsole
	if v.InShop() {
		templates = inShop
	}
	var body bytes.Buffer
	if err := templates[name]().Execute(&body, view{visit: v, Page: shown}); err != nil {
		return err
	}
	return v.echo.HTMLBlob(cmp.Or(v.status, http.StatusOK), body.Bytes())
}

// Settings are the server's.
func (v *visit) Settings() *config.Config { return &v.site.Settings }

// Gateway reports whether there is more here than licenses.
func (v *visit) Gateway() bool { return !v.site.LicensesOnly }

// Version names the build.
func (*visit) Version() string { return version.String() }

// Path is the page's, without its query.
func (v *visit) Path() string { return v.echo.Request().URL.EscapedPath() }

// At reports whether the page is one of these paths, or lies under one.
func (v *visit) At(paths ...string) bool {
	for _, start := range paths {
		if v.Path() == start || strings.HasPrefix(v.Path(), start+"/") {
			return true
		}
	}
	return false
}

// tab leads to a URL, and may be the chosen one of several.
type tab struct {
	URL, Label string
	Current    bool
}

// Tab leads to another page.
func (v *visit) Tab(path, label string) tab {
	return tab{URL: path, Label: label, Current: v.At(path)}
}

// Choice sets a parameter of this page.
func (v *visit) Choice(name, value, label string) tab {
	return tab{URL: v.With(name, value), Label: label, Current: v.Query(name) == value}
}
