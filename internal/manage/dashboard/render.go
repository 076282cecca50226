package dashboard

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"sync"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/version"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
)

const staticPath = "/static/"

//go:embed templates static
var files embed.FS

// templates holds each page with the parts that all share. They are parsed at first use, which a gateway that nobody visits never pays for.
var templates = func() map[string]func() *template.Template {
	all := map[string]func() *template.Template{}
	paths, _ := fs.Glob(files, "templates/*.html") // The pattern is well formed.
	for _, file := range paths {
		all[strings.TrimSuffix(path.Base(file), ".html")] = sync.OnceValue(func() *template.Template {
			return template.Must(template.New("layout.html").Funcs(formats).Funcs(modifiers).ParseFS(files, "templates/parts/*.html", file))
		})
	}
	return all
}()

// view is what a template sees.
type view[T any] struct {
	*visit
	Page T
}

func render[T any](v *visit, name string, shown T) error {
	var body bytes.Buffer
	if err := templates[name]().Execute(&body, view[T]{v, shown}); err != nil {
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

// tab is a link that may be the chosen one of several.
type tab struct {
	URL, Label string
	Current    bool
}

// Tab leads to another page.
func (v *visit) Tab(path, label string) tab { return tab{path, label, v.At(path)} }

// Choice sets a parameter of this page.
func (v *visit) Choice(name, value, label string) tab {
	return tab{v.With(name, value), label, v.Query(name) == value}
}

// Asset returns a static file's URL, which changes with its content, so that browsers may keep it for good.
func (*visit) Asset(name string) string { return staticPath + name + "?v=" + staticRevision() }

var staticRevision = sync.OnceValue(func() string {
	sum := sha256.New()
	paths, _ := fs.Glob(files, "static/*") // The pattern is well formed, and embedded files always read.
	for _, file := range paths {
		content, _ := files.ReadFile(file)
		sum.Write(content)
	}
	return hex.EncodeToString(sum.Sum(nil)[:6])
})

// staticTypes are listed because the system's own table may be missing or wrong.
var staticTypes = map[string]string{".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".svg": "image/svg+xml"}

func (s *site) serveStatic(c echo.Context) error {
	content, err := files.ReadFile("static/" + c.Param("name"))
	if err != nil {
		return echo.ErrNotFound
	}
	edge.LimitWriting(c.Response(), s.Settings.Limits.ClientTimeout)
	if c.QueryParam("v") == staticRevision() {
		c.Response().Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	return c.Blob(http.StatusOK, staticTypes[path.Ext(c.Param("name"))], content)
}
