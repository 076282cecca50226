// Package brand turns the brand settings into what pages and mails show: a name, a logo, links, and colors in which
// text can be read.
package brand

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"net/http"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
)

// The paths of a brand's files, under the public URL.
const (
	StylePath = "/brand/colors.css"
	LogoPath  = "/brand/logo"
)

// usualColor is that of the pages' own style sheets.
const usualColor = "#0f766e"

// Brand is how an installation shows itself to its customers.
type Brand struct {
	// Name is brand.name, or else the host of the public URL.
	Name string
	// IsSet reports whether the settings give any part of a brand.
	IsSet bool
	// Home is the public URL.
	Home string
	// Links go at the foot of each page and mail.
	Links []Link

	color color
	style file
	logo  logo
}

// Link leads to one of the seller's own pages.
type Link struct{ Label, URL string }

// Load reads the logo, if that is a file. The settings have been checked.
func Load(settings config.Brand, publicURL string) (*Brand, error) {
	_, host, _ := strings.Cut(publicURL, "://")
	b := &Brand{
		Name:  cmp.Or(settings.Name, host),
		IsSet: settings != config.Brand{},
		Home:  publicURL,
		Links: linksOf(settings),
		color: parseColor(cmp.Or(settings.Color, usualColor)),
	}
	b.style = newFile(StylePath, "text/css; charset=utf-8", []byte(styleOf(b.color)))

	var err error
	b.logo, err = loadLogo(settings.Logo)
	if err != nil {
		return nil, fmt.Errorf("brand.logo: %w", err)
	}
	return b, nil
}

func linksOf(settings config.Brand) (links []Link) {
	all := []Link{
		{Label: "Support", URL: settings.SupportURL},
		{Label: "Terms", URL: settings.TermsURL},
		{Label: "Privacy", URL: settings.PrivacyURL},
	}
	for _, link := range all {
		if link.URL != "" {
			links = append(links, link)
		}
	}
	return links
}

// Color returns the brand's color as #rrggbb.
func (b *Brand) Color() string { return b.color.String() }

// LinkColor returns the brand's color as text on white.
func (b *Brand) LinkColor() string { return lightScheme.accent(b.color).String() }

// StyleURL leads from a page to the style sheet with the brand's colors.
func (b *Brand) StyleURL() string { return b.style.url }

// ServeStyle answers StylePath.
func (b *Brand) ServeStyle(w http.ResponseWriter, r *http.Request) { b.style.serve(w, r) }

// file is served from memory.
type file struct {
	// url changes with the content, so that browsers may keep the file for good.
	url       string
	mediaType string
	content   []byte
}

func newFile(path, mediaType string, content []byte) file {
	sum := sha256.Sum256(content)
	return file{url: fmt.Sprintf("%s?v=%x", path, sum[:6]), mediaType: mediaType, content: content}
}

func (f file) serve(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Type", f.mediaType)
	header.Set("X-Content-Type-Options", "nosniff")
	// An SVG that is opened by itself could otherwise run scripts in this origin.
	header.Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox")
	if r.URL.RequestURI() == f.url {
		header.Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	_, _ = w.Write(f.content) // Only a client that left can make this fail.
}
