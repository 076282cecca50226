package providers

import (
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
)

// The rules that need a whole sign-in are tested in package issuer.

func TestGoogleMayNameItselfByItsBareHost(t *testing.T) {
	google := New(config.Provider{Slug: "google"}, "", nil, nil)
	for issuer, want := range map[string]bool{"accounts.google.com": true, google.Issuer: true, "http://accounts.google.com": false} {
		if _, err := readGoogle(google, google.Issuer, claims{Issuer: issuer}); (err == nil) != want {
			t.Errorf("%s: got %v, want it taken: %v", issuer, err, want)
		}
	}
}

func TestPersonAtMicrosoftIsTheSameUnderAnyTenantSetting(t *testing.T) {
	const tenant = "11111111-1111-1111-1111-111111111111"
	for _, setting := range []string{"", "organizations", tenant, "Acme.example"} {
		microsoft := New(config.Provider{Slug: "microsoft", Tenant: setting}, "", nil, nil)
		issuer := microsoftURL + "/" + tenant + "/v2.0"
		got, err := readMicrosoft(microsoft, issuer, claims{Issuer: issuer, Subject: setting, Tenant: tenant, ObjectID: "o"})
		if err != nil || got.Provider != microsoftURL || got.Subject != tenant+"/o" {
			t.Errorf("with the tenant %q: got %+v, %v", setting, got, err)
		}
	}
}
