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
		lower := unicode.ToLower(r)
		if r >= utf8.RuneSelf && lower < utf8.RuneSelf {
			return r
		}
		return lower
	}, strings.TrimSpace(email))
}

// Parse normalizes text, and refuses it unless it is one bare address.
func Parse(text string) (string, error) {
	email := Normalize(text)
	if email == "" {
		return "", fault.New(fault.Invalid, "email is required")
	}
	if !isBareAddress(email) {
		return "", fault.New(fault.Invalid, "email %.80q is not an address like ana@example.com", text)
	}
	return email, nil
}

// isBareAddress reports whether text is one address, with no display name and no character that cannot be seen.
func isBareAddress(text string) bool {
	invisible := func(r rune) bool { return !unicode.IsPrint(r) }
	if len(text) > maxLength || strings.ContainsFunc(text, invisible) {
		return false
	}
	parsed, err := mail.ParseAddress(text)
	return err == nil && parsed.Address == text
}

// Domain returns the part of an address after its @.
func Domain(email string) string { return email[strings.LastIndexByte(email, '@')+1:] }

// domainName matches two or more labels of letters, digits and hyphens, in any script.
var domainName = regexp.MustCompile(`^([\pL\pN]([\pL\pN-]*[\pL\pN])?\.)+[\pL\pN][\pL\pN-]*$`)

// ParseDomain normalizes a domain, with or without an @ before it.
func ParseDomain(text string) (string, error) {
	domain := strings.TrimPrefix(Normalize(text), "@")
	if len(domain) > maxLength || !domainName.MatchString(domain) {
		return "", fault.New(fault.Invalid, "domain %.80q is not a name like example.com", text)
	}
	return domain, nil
}
