package config

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tollgate-mcp/tollgate/internal/base/names"
)

// Brand dresses every page and mail that a customer sees.
type Brand struct {
	// Name is the product's. It is also the server's name in the MCP handshake.
	Name string `yaml:"name"`
	// Logo is a picture's file, or its URL.
	Logo string `yaml:"logo"`
	// Color is that of buttons, links and charts, as #rrggbb.
	Color string `yaml:"color"`
	// SupportURL is where customers get help. It may be a mailto: URL.
	SupportURL string `yaml:"support_url"`
	// TermsURL and PrivacyURL lead to the terms of service and the privacy policy.
	TermsURL   string `yaml:"terms_url"`
	PrivacyURL string `yaml:"privacy_url"`
}

const maxBrandName = 60

var colorPattern = regexp.MustCompile(`^#?([0-9a-f]{3}|[0-9a-f]{6})$`)

func (r *report) checkBrand(brand *Brand, at setting) {
	brand.Name = strings.TrimSpace(brand.Name)
	isOneLine := !strings.ContainsFunc(brand.Name, unicode.IsControl)
	r.require(isOneLine && utf8.RuneCountInString(brand.Name) <= maxBrandName, at.child("name"),
		"must be one line of up to 60 characters")
	if strings.Contains(brand.Logo, "://") {
		r.require(names.IsSecureURL(brand.Logo), at.child("logo"), "must be a file, or a URL that starts with https://")
	}
	r.checkColor(&brand.Color, at.child("color"))

	if brand.SupportURL != "" {
		address, isMail := strings.CutPrefix(brand.SupportURL, "mailto:")
		r.require(names.IsHTTPURL(brand.SupportURL) || (isMail && isEmail(address)), at.child("support_url"),
			wantHTTPURL+", or be like mailto:help@example.com")
	}
	if brand.TermsURL != "" {
		r.require(names.IsHTTPURL(brand.TermsURL), at.child("terms_url"), wantHTTPURL)
	}
	if brand.PrivacyURL != "" {
		r.require(names.IsHTTPURL(brand.PrivacyURL), at.child("privacy_url"), wantHTTPURL)
	}
}

// checkColor brings a color into the form #rrggbb.
func (r *report) checkColor(color *string, at setting) {
	if *color == "" {
		// YAML takes an unquoted #4f46e5 for a comment, and so the key for one with no value.
		r.require(!r.wasGiven(at), at, `has no value. Put the color in quotes, as in "#4f46e5"`)
		return
	}
	match := colorPattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(*color)))
	if match == nil {
		r.refuse(at, `must be a color in hex, such as "#4f46e5"`)
		return
	}
	digits := match[1]
	if len(digits) == 3 {
		digits = string([]byte{digits[0], digits[0], digits[1], digits[1], digits[2], digits[2]})
	}
	*color = "#" + digits
}
