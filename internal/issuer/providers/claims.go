package providers

import (
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
)

const (
	microsoftURL = "https://login.microsoftonline.com"
	// tenantTemplate stands in the issuer of Microsoft's metadata for any tenant.
	tenantTemplate = "{tenantid}"
	// personalTenant is that of all personal Microsoft accounts.
	personalTenant = "9188040d-6c67-4c5b-b112-36a304b66dad"
)

// claims is what is read of an ID token, or of userinfo.
type claims struct {
	Issuer        string `json:"iss"`
	Subject       string `json:"sub"`
	Party         string `json:"azp"`
	Nonce         string `json:"nonce"`
	Email         string `json:"email"`
	EmailVerified *flag  `json:"email_verified"`
	// HostedDomain is Google's, for an account that an organization manages.
	HostedDomain string `json:"hd"`
	// The rest are Microsoft's.
	Tenant              string `json:"tid"`
	ObjectID            string `json:"oid"`
	DomainOwnerVerified *flag  `json:"xms_edov"`
}

// flag is a boolean that a provider may have turned into a text or a number.
type flag bool

func (f *flag) UnmarshalJSON(value []byte) error {
	word := strings.ToLower(strings.Trim(string(value), `"`))
	*f = word == "true" || word == "1"
	return nil
}

// isSet takes a missing claim for false.
func (f *flag) isSet() bool { return f != nil && bool(*f) }

const otherIssuer = "its ID token names another issuer"

func readStandard(p *Provider, issuer string, said claims) (Person, error) {
	if said.Issuer != issuer {
		return Person{}, p.refusal(otherIssuer)
	}
	doubt := p.doubtUnless(said.EmailVerified.isSet(), said.Email)
	return Person{Subject: said.Subject, Email: said.Email, Doubt: doubt}, nil
}

// readGoogle believes Google only about the mailboxes that it runs. Any other may have changed hands since the
// account was made.
func readGoogle(p *Provider, issuer string, said claims) (Person, error) {
	if said.Issuer != issuer && "https://"+said.Issuer != issuer {
		return Person{}, p.refusal(otherIssuer)
	}
	isGmail := strings.HasSuffix(emailaddr.Normalize(said.Email), "@gmail.com")
	isManaged := said.HostedDomain != "" && p.Covers("@"+strings.ToLower(said.HostedDomain))
	vouches := said.EmailVerified.isSet() && (isGmail || isManaged)
	return Person{Subject: said.Subject, Email: said.Email, Doubt: p.doubtUnless(vouches, said.Email)}, nil
}

// readMicrosoft needs xms_edov, since any tenant's administrator can give a user any email.
// It names the person by tenant and object, because sub differs from app to app.
func readMicrosoft(p *Provider, issuer string, said claims) (Person, error) {
	switch {
	case said.Issuer != strings.Replace(issuer, tenantTemplate, said.Tenant, 1):
		return Person{}, p.refusal(otherIssuer)
	case said.Tenant == "" || said.ObjectID == "":
		return Person{}, p.refusal("its ID token has no tid or no oid")
	case !takesTenant(p.Tenant, said.Tenant):
		return Person{}, p.refusal("the account belongs to another organization")
	}
	person := Person{
		Subject: said.Tenant + "/" + said.ObjectID,
		Email:   said.Email,
		Doubt:   p.doubtUnless(said.DomainOwnerVerified.isSet(), said.Email),
	}
	if strings.HasPrefix(p.Issuer, microsoftURL+"/") {
		person.Provider = microsoftURL // People stay bound when the setting tenant changes.
	}
	return person, nil
}

// takesTenant need not look at a tenant that is named by its domain: the issuer of its metadata holds its id.
func takesTenant(wanted, tenantID string) bool {
	switch wanted {
	case "common":
		return true
	case "organizations":
		return tenantID != personalTenant
	case "consumers":
		return tenantID == personalTenant
	}
	return strings.Contains(wanted, ".") || wanted == tenantID
}
