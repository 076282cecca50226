package brand

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
)

const maxLogo = 1 << 20

// logo is a file that Tollgate serves, or a picture elsewhere. The zero value is none.
type logo struct {
	file
	// origin is set for a picture elsewhere.
	origin string
}

func loadLogo(setting string) (logo, error) {
	if setting == "" {
		return logo{}, nil
	}
	if elsewhere, err := url.Parse(setting); err == nil && elsewhere.Host != "" && elsewhere.Scheme != "" {
		return logo{file: file{url: setting}, origin: elsewhere.Scheme + "://" + elsewhere.Host}, nil
	}
	content, err := readUpTo(setting, maxLogo+1)
	if err != nil {
		return logo{}, err
	}
	if len(content) > maxLogo {
		return logo{}, fmt.Errorf("%s is larger than 1 MiB; pages show it 32 pixels high, so make it smaller", setting)
	}
	mediaType := pictureType(content)
	if mediaType == "" {
		return logo{}, fmt.Errorf("%s is not an SVG, PNG, JPEG, GIF or WebP picture", setting)
	}
	return logo{file: newFile(LogoPath, mediaType, content)}, nil
}

func readUpTo(path string, size int64) ([]byte, error) {
	opened, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer opened.Close()
	return io.ReadAll(io.LimitReader(opened, size))
}

// pictureType goes by the content, since a file's name is often wrong. It gives "" for what browsers cannot show.
func pictureType(content []byte) string {
	sniffed := http.DetectContentType(content)
	if slices.Contains([]string{"image/png", "image/jpeg", "image/gif", "image/webp"}, sniffed) {
		return sniffed
	}
	decoder := xml.NewDecoder(bytes.NewReader(content))
	decoder.Strict = false // Drawing programs declare entities of their own.
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	for {
		token, err := decoder.Token()
		if err != nil {
			return ""
		}
		if root, ok := token.(xml.StartElement); ok {
			return map[string]string{"svg": "image/svg+xml"}[root.Name.Local]
		}
	}
}

// LogoURL leads from a page to the logo. It is empty if there is none.
func (b *Brand) LogoURL() string { return b.logo.url }

// PublicLogoURL is LogoURL for use outside the pages.
func (b *Brand) PublicLogoURL() string {
	if b.ServesLogo() {
		return b.Home + b.logo.url
	}
	return b.logo.url
}

// ImageSources is the img-src of a page's content security policy.
func (b *Brand) ImageSources() string { return strings.TrimSpace("'self' data: " + b.logo.origin) }

// ServesLogo reports whether the logo is a file.
func (b *Brand) ServesLogo() bool { return b.logo.content != nil }

// ServeLogo answers LogoPath.
func (b *Brand) ServeLogo(w http.ResponseWriter, r *http.Request) { b.logo.serve(w, r) }
