// Package doctor checks an installation's settings against the world, and says why a credential is refused.
// It changes nothing in the database, and works whether or not the server is running.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// anyEpoch accepts a cached answer of any age. The doctor's caches start empty, so none can be stale.
const anyEpoch store.Epoch = 0

// Verdict is how a check went.
type Verdict string

// The verdicts. Warn is for something that works, but perhaps not as was meant.
const (
	OK   Verdict = "ok"
	Warn Verdict = "warn"
	Fail Verdict = "FAIL"
)

// Finding is the outcome of one check.
type Finding struct {
	// Check names what was looked at, such as "database" or "server default/github".
	Check   string  `json:"check"`
	Verdict Verdict `json:"verdict"`
	Detail  string  `json:"detail"`
	// Reason and Who are set when a person is refused: the gate's code for why, and their email.
	Reason string `json:"reason,omitempty"`
	Who    string `json:"who,omitempty"`
	// License is the email or domain of the license that applies to them, if one does.
	License string `json:"license,omitempty"`
}

// doctor makes the checks on a server that is wired but not serving, and collects what it finds.
type doctor struct {
	*app.Rehearsal
	findings []Finding
}

func (d *doctor) note(check string, verdict Verdict, format string, args ...any) {
	d.findings = append(d.findings, Finding{Check: check, Verdict: verdict, Detail: fmt.Sprintf(format, args...)})
}

// Extras are the checks that are made only when asked for.
type Extras struct {
	// Credential is tried at the gate: on the resource at Path or, if that is empty, on the one that it was made for.
	Credential, Path string
	// MailTo is sent a test mail.
	MailTo string
}

// Run makes every check.
func Run(ctx context.Context, settings config.Config, extras Extras) []Finding {
	rehearsal, err := app.Rehearse(ctx, settings)
	if err != nil {
		return []Finding{{Check: "data_dir", Verdict: Fail, Detail: err.Error()}}
	}
	defer rehearsal.Close()
	d := &doctor{Rehearsal: rehearsal}
	d.checkDatabase()
	d.checkPublicURL()
	d.checkCertificate(ctx, time.Now())
	d.checkIssuer(ctx)
	d.checkMail(ctx, extras.MailTo)
	d.checkLicenseServer(ctx)
	d.checkAllowances(ctx)
	d.checkBilling(ctx)
	d.checkServers(ctx)
	if extras.Credential != "" {
		d.checkCredential(ctx, extras.Credential, extras.Path)
	}
	return d.findings
}

// causeOf returns the cause behind an outage. Callers are not told it, but whoever runs the doctor may see it.
func causeOf(err error) string {
	if cause := errors.Unwrap(fault.From(err)); cause != nil {
		return cause.Error()
	}
	return err.Error()
}

func (d *doctor) checkLicenseServer(ctx context.Context) {
	const check = "license server"
	if d.Settings.License.URL == "" {
		d.note(check, OK, "built in")
		return
	}
	probe := license.Request{
		Email:     license.ProbeEmail,
		Resource:  d.Settings.PublicURL + auth.API.Path,
		Delegated: true,
	}
	if _, err := d.Gate.Licenses.Check(ctx, anyEpoch, probe); err != nil {
		d.note(check, Fail, "%s. Check license.url, and that both sides have the same license.secret", causeOf(err))
		return
	}
	d.note(check, OK, "it answers, with a good signature")
}
