package auth

import (
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
)

// standardEmailClaim is the name in OpenID Connect Core, section 5.1.
const standardEmailClaim = "email"

// mark is what an issuer says of an address. Of two marks, the greater holds.
type mark int

const (
	unmarked mark = iota
	verified
	unverified
	// displaced is for an address that userinfo no longer has: it passes its verdict on another one.
	displaced
)

// markedEmail is an address, which may be empty, and what is said of it.
type markedEmail struct {
	address string
	mark    mark
}

// readEmail also honours a mark beside a namespaced claim, such as urn:app:email_verified.
func readEmail(claims map[string]any, name string) markedEmail {
	found := markedEmail{address: readAddress(claims[name]), mark: readMark(claims[name+"_verified"])}
	// email_verified is about the claim "email" (OpenID Connect Core, section 5.1), so it vouches for no other address.
	standard := readMark(claims[standardEmailClaim+"_verified"])
	about := readAddress(claims[standardEmailClaim])
	if standard == unverified || about == "" || about == found.address {
		found.mark = max(found.mark, standard)
	}
	return found
}

func readAddress(claim any) string {
	text, _ := claim.(string)
	email, _ := emailaddr.Parse(text) // What is no address counts as no email.
	return email
}

// readMark takes a string too, since templates make one of a boolean. Whatever is not plainly true is false.
func readMark(claim any) mark {
	text, _ := claim.(string)
	switch {
	case claim == nil:
		return unmarked
	case claim == true || strings.EqualFold(strings.TrimSpace(text), "true"):
		return verified
	}
	return unverified
}
