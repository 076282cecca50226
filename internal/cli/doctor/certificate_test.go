package doctor

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/gateway/certificates"
)

func TestCertificateIsJudgedByItsEndAndItsLastRenewal(t *testing.T) {
	now := time.Date(2027, 3, 1, 12, 0, 0, 0, time.UTC)
	future := now.AddDate(0, 2, 0)
	past := now.AddDate(0, 0, -1)
	for want, status := range map[string]certificates.Status{
		"ok certificate: it is valid until 2027-05-01 12:00 UTC, and is renewed at about 2027-04-01": {
			Expires: future, RenewAt: now.AddDate(0, 1, 0),
		},
		"warn certificate: it is valid until 2027-05-01 12:00 UTC, but was not renewed: no. The next try is at 2027-03-01": {
			Expires: future, Failure: "no", NextTry: now,
		},
		"FAIL certificate: it expired at 2027-02-28 12:00 UTC, and was not renewed: no": {Expires: past, Failure: "no"},
		"FAIL certificate: it expired at 2027-02-28 12:00 UTC. The server renews":       {Expires: past},
	} {
		d := onPaper()
		d.noteCertificate(status, now)
		wantLines(t, d.findings, want)
	}
}

func TestACMEIsCheckedBeforeTheFirstStartAndIsNoProxy(t *testing.T) {
	settings := unused(t)
	settings.PublicURL = "https://mcp.shop.test"
	settings.OAuth.Issuer = config.BuiltinIssuer
	settings.TLS.ACME = config.ACME{
		Email:     "ops@example.com",
		Directory: "https://127.0.0.1:1/dir",
		CAFile:    filepath.Join(t.TempDir(), "none.pem"),
	}
	wantLines(t, about(Run(t.Context(), settings, Extras{}), "certificate:", "trusted_proxies:"),
		"FAIL certificate: tls.acme.ca_file: open",
		"warn certificate: there is none yet",
		"warn certificate: listen is 127.0.0.1:8080")
}
