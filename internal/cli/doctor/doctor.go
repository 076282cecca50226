// Package doctor checks an installation's settings against the world, and says why a credential is refused.
// It changes nothing in the database, and works whether or not the server is running.
package doctor

import (
	"context"
	"errors"
	"fmt"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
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
	d.checkAllowances(ctx)
	d.checkServers(ctx)
	if credential != "" {
		d.checkCredential(ctx, credential, path)
	}
	return d.findings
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
