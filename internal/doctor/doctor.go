// Package doctor checks an installation's settings against the world, and says why a credential is refused.
// It changes nothing in the database, and works whether or not the server is running.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/asmeta"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/edge"
	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/license"
)

// Verdict is how a check went.
type Verdict string

// The verdicts.
const (
	OK   Verdict = "ok"
	Warn Verdict = "warn"
	Fail Verdict = "FAIL"
)

// Finding is the outcome of one check.
type Finding struct {
	Check   string  `json:"check"`
	Verdict Verdict `json:"verdict"`
	Detail  string  `json:"detail"`
	// Reason and Who are set when a person is refused.
	Reason string `json:"reason,omitempty"`
	Who    string `json:"who,omitempty"`
	// License is the email or domain of the license that applies to them, if one does.
	License string `json:"license,omitempty"`
}

type doctor struct {
	*app.Rehearsal
	findings []Finding
}

func (d *doctor) note(check string, verdict Verdict, format string, args ...any) {
	d.findings = append(d.findings, Finding{Check: check, Verdict: verdict, Detail: fmt.Sprintf(format, args...)})
}

// Run makes every check. credential, unless empty, is tried on the resource at path, or if that is empty on the one that it is for.
func Run(ctx context.Context, settings config.Config, credential, path string) []Finding {
	rehearsal, err := app.Rehearse(ctx, settings)
	if err != nil {
		return []Finding{{Check: "data_dir", Verdict: Fail, Detail: err.Error()}}
	}
	defer rehearsal.Close()
	d := &doctor{Rehearsal: rehearsal}
	d.checkDatabase()
	d.checkIssuer(ctx)
	d.checkLicenseServer(ctx)
	d.checkServers(ctx)
	if credential != "" {
		d.checkCredential(ctx, credential, path)
	}
	return d.findings
}

func (d *doctor) checkDatabase() {
	switch {
	case d.StoreErr != nil:
		d.note("database", Fail, "%s", d.StoreErr.Error())
	case d.Unmade:
		d.note("database", OK, "no server has run on it yet. The doctor looks at the settings in this folder, and not at TOLLGATE_URL")
	case d.Settings.DatabaseURL != "":
		d.note("database", OK, "Postgres answers")
	default:
		d.note("database", OK, "SQLite, in %s", d.Settings.DataDir)
	}
	if host, ok := strings.CutPrefix(d.Settings.PublicURL, "http://"); ok && !edge.IsLoopback(host) {
		d.note("public_url", Warn, "%s is plain HTTP: tokens travel in the clear, and clients refuse to sign in. Put TLS in front", d.Settings.PublicURL)
	} else if ok && !edge.IsLoopback(d.Settings.Listen) {
		d.note("public_url", Warn, "it is %s, although others can reach this listener. Set it to the URL that clients use", d.Settings.PublicURL)
	}
}

func (d *doctor) checkIssuer(ctx context.Context) {
	oauth := d.Settings.OAuth
	if oauth.Issuer == "" {
		d.note("issuer", OK, "none is set, so only tokens and API keys work")
		return
	}
	metadata, err := asmeta.Fetch(ctx, &http.Client{Timeout: d.Settings.License.Timeout}, oauth.Issuer)
	switch {
	case err != nil:
		d.note("issuer", Fail, "%s. Check oauth.issuer", err.Error())
		return
	case metadata.Issuer != oauth.Issuer:
		d.note("issuer", Warn, "it calls itself %q. Set oauth.issuer to exactly that", metadata.Issuer)
	default:
		d.note("issuer", OK, "%s publishes its metadata", metadata.Issuer)
	}
	if slices.Contains(metadata.CodeChallengeMethodsSupported, "S256") {
		d.note("PKCE", OK, "the issuer supports S256")
	} else {
		d.note("PKCE", Fail, "the issuer does not list S256 in code_challenge_methods_supported, so MCP clients will refuse to sign in")
	}
	if metadata.RegistrationEndpoint == "" {
		d.note("registration", Warn, "the issuer has no dynamic registration. Clients need ids of their own; Tollgate's goes in oauth.client_id")
	}
	for _, scope := range oauth.Scopes {
		if offered := metadata.ScopesSupported; len(offered) > 0 && !slices.Contains(offered, scope) {
			d.note("scopes", Warn, "the issuer does not list %s. If sign-in fails with invalid_scope, take it out of oauth.scopes", scope)
		}
	}
	if count, err := d.Gate.Auth.CountKeys(ctx); err != nil {
		d.note("keys", Fail, "%s", causeOf(err))
	} else {
		d.note("keys", OK, "the issuer publishes %d for signing", count)
	}
}

// causeOf returns what an outage keeps from callers, since whoever runs the doctor may see it.
func causeOf(err error) string {
	if cause := errors.Unwrap(fault.From(err)); cause != nil {
		return cause.Error()
	}
	return err.Error()
}

func (d *doctor) checkLicenseServer(ctx context.Context) {
	if d.Settings.License.URL == "" {
		d.note("license server", OK, "built in")
	} else if _, err := d.Gate.Licenses.Check(ctx, 0, license.Request{Email: license.ProbeEmail, Resource: d.Settings.PublicURL + auth.API.Path, Delegated: true}); err != nil {
		d.note("license server", Fail, "%s. Check license.url, and that both sides have the same license.secret", causeOf(err))
	} else {
		d.note("license server", OK, "it answers, with a good signature")
	}
}
