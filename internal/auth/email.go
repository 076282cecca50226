package auth

import (
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
)

const (
	// standardEmailClaim is the name in OpenID Connect Core, section 5.1.
	standardEmailClaim = "email"
	// markSuffix turns the name of an email claim into that of the claim which says whether it is verified.
	markSuffix = "_verified"
)

// mark is what an issuer says about whether an address is verified.
// The order matters: where two claims disagree, the greater mark holds, so a "false" beats a "true".
type mark int

const (
	unmarked mark = iota // The issuer says nothing.
	verified
	unverified
	displaced // Userinfo has another address for this person, and its mark is about that one.
)

// markedEmail is an address, which may be empty, and what the issuer says about it.
type markedEmail struct {
	address string
	mark    mark
}

// readEmail returns the address in the claim of this name. Its mark may stand beside it, as urn:app:email_verified
// does beside urn:app:email, or in the standard email_verified.
func readEmail(claims map[string]any, name string) markedEmail {
	found := markedEmail{
		address: readAddress(claims[name]),
		mark:    readMark(claims[name+markSuffix]),
	}

	// email_verified is about the claim "email" (OpenID Connect Core, section 5.1), so its "true" vouches for no other
	// address. Its "false" always counts.
	standardAddress := readAddress(claims[standardEmailClaim])
	standardMark := readMark(claims[standardEmailClaim+markSuffix])
	aboutAnotherAddress := standardAddress != "" && standardAddress != found.address
	if standardMark == unverified || !aboutAnotherAddress {
		found.mark = max(found.mark, standardMark)
	}
	return found
}

// readAddress returns "" for a claim that is no email address.
func readAddress(claim any) string {
	text, _ := claim.(string)
	address, _ := emailaddr.Parse(text)
	return address
}

// readMark takes "true" as a string too, since issuers' claim templates turn booleans into strings.
// Whatever is not plainly true is false.
func readMark(claim any) mark {
	switch value := claim.(type) {
	case nil:
		return unmarked
	case bool:
		if value {
			return verified
		}
	case string:
		if strings.EqualFold(strings.TrimSpace(value), "true") {
			return verified
		}
	}
	return unverified
}
