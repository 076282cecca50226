package brand

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
)

func withLogo(t *testing.T, content string) (*Brand, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "my logo.png")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(config.Brand{Logo: path}, "https://orbit.example")
}

func TestLogoIsServedAsWhatItIsAndRunsNoScript(t *testing.T) {
	const drawn = "\ufeff" + `<?xml version="1.0" encoding="iso-8859-1"?><!-- By a program -->
		<!DOCTYPE svg [<!ENTITY ns "http://www.w3.org/2000/svg">]><svg xmlns="&ns;"/>`
	for content, want := range map[string]string{
		"\x89PNG\r\n\x1a\n":                         "image/png",
		"\xff\xd8\xff\xe0":                          "image/jpeg",
		`<svg xmlns="http://www.w3.org/2000/svg"/>`: "image/svg+xml",
		drawn: "image/svg+xml",
	} {
		b, err := withLogo(t, content)
		if err != nil {
			t.Fatalf("%q: %v", content, err)
		}
		reply := httptest.NewRecorder()
		b.ServeLogo(reply, httptest.NewRequestWithContext(t.Context(), http.MethodGet, b.PublicLogoURL(), nil))
		if got := reply.Header().Get("Content-Type"); got != want || reply.Body.String() != content {
			t.Errorf("%q is served as %s, want it whole as %s", content, got, want)
		}
		if policy := reply.Header().Get("Content-Security-Policy"); !strings.Contains(policy, "sandbox") {
			t.Errorf("the policy is %q, want a sandbox", policy)
		}
	}
}

func TestLogoThatCannotBeShownStopsTheStart(t *testing.T) {
	for content, want := range map[string]string{
		"":                         "is not an SVG",
		"<html><svg/></html>":      "is not an SVG",
		strings.Repeat("x", 2<<20): "is larger than 1 MiB",
	} {
		if _, err := withLogo(t, content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q gives %v, want %q", content, err, want)
		}
	}
	_, err := Load(config.Brand{Logo: "missing.svg"}, "https://orbit.example")
	if err == nil || !strings.HasPrefix(err.Error(), "brand.logo: open missing.svg") {
		t.Errorf("a missing file gives %v, want its name and the setting's", err)
	}
}

func TestPagesMayLoadALogoFromItsOwnSiteOnly(t *testing.T) {
	const logo = "https://cdn.example/orbit/logo.png?size=64"
	b, err := Load(config.Brand{Logo: logo}, "https://orbit.example")
	if err != nil {
		t.Fatal(err)
	}
	if b.PublicLogoURL() != logo || b.ImageSources() != "'self' data: https://cdn.example" {
		t.Errorf("got %s under the policy %s, want the URL and its origin", b.PublicLogoURL(), b.ImageSources())
	}
}
