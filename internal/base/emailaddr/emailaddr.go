// Package emailaddr reads email addresses, in the one spelling that Tollgate stores and compares.
package emailaddr

import (
	"net/mail"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

// maxLength is the longest address that RFC 5321 allows.
const maxLength = 254

// Normalize trims an address and puts it in lower case.
func Normalize(email string) string {
	return strings.Map(func(r rune) rune {
		// The Kelvin sign lowers to a plain k, which would let a look-alike address pass for another's.
		if lower := unicode.ToLower(r); r < utf8.RuneSelf || lower >= utf8.RuneSelf {
			return lower
		}
		return r
	}, strings.TrimSpace(email))
}

// Parse normalizes text, and refuses it unless it is one bare address.
func Parse(text string) (string, error) {
	email := Normalize(text)
	if email == "" {
		return "", fault.New(fault.Invalid, "email is required")
	}
	if parsed, err := mail.ParseAddress(email); err != nil || parsed.Address != email || len(email) > maxLength || strings.ContainsFunc(email, invisible) {
		return "", fault.New(fault.Invalid, "email %.80q is not an address like ana@example.com", text)
	}
	return email, nil
}

func invisible(r rune) bool { return !unicode.IsPrint(r) }

// Domain returns the part of an address after its @.
func Domain(email string) string { return email[strings.LastIndexByte(email, '@')+1:] }

var domainName = regexp.MustCompile(`^([\pL\pN]([\pL\pN-]*[\pL\pN])?\.)+[\pL\pN][\pL\pN-]*$`)

// ParseDomain normalizes a domain, with or without an @ before it.
func ParseDomain(text string) (string, error) {
	domain := strings.TrimPrefix(Normalize(text), "@")
	if len(domain) > maxLength || !domainName.MatchString(domain) {
		return "", fault.New(fault.Invalid, "domain %.80q is not a name like example.com", text)
	}
	return domain, nil
}
