package doctor

import (
	"context"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/gateway/certificates"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
)

const certificateCheck = "certificate"

// checkCertificate says how tls.acme is doing. It asks the authority nothing, since failures there are rationed.
func (d *doctor) checkCertificate(ctx context.Context, now time.Time) {
	if !d.Settings.TLS.ACME.On() {
		return
	}
	if _, err := certificates.Roots(d.Settings.TLS.ACME); err != nil {
		d.note(certificateCheck, Fail, "%s", err.Error())
	}
	if d.StoreErr != nil {
		return // An empty database stands in, and knows nothing.
	}
	status, err := certificates.StatusOf(ctx, d.Store, d.Settings)
	switch {
	case err != nil:
		d.note(certificateCheck, Fail, "%s", err.Error())
	case status.Expires.IsZero():
		d.noteNoCertificate(status)
	default:
		d.noteCertificate(status, now)
	}
}

func (d *doctor) noteNoCertificate(status certificates.Status) {
	if status.Failure == "" {
		d.note(certificateCheck, Warn, "there is none yet. The server orders one when it starts")
	} else {
		d.note(certificateCheck, Fail, "there is none yet: %s", failureOf(status))
	}
	if edge.IsLoopback(d.Settings.Listen) {
		d.note(certificateCheck, Warn, `listen is %s, which the authority reaches only through a proxy. `+
			`Without one, set it to ":443"`, d.Settings.Listen)
	}
}

func (d *doctor) noteCertificate(status certificates.Status, now time.Time) {
	expires := minuteOf(status.Expires)
	hasExpired := now.After(status.Expires)
	switch {
	case hasExpired && status.Failure != "":
		d.note(certificateCheck, Fail, "it expired at %s, and was not renewed: %s", expires, failureOf(status))
	case hasExpired:
		d.note(certificateCheck, Fail, "it expired at %s. The server renews it when it starts", expires)
	case status.Failure != "":
		d.note(certificateCheck, Warn, "it is valid until %s, but was not renewed: %s", expires, failureOf(status))
	default:
		d.note(certificateCheck, OK, "it is valid until %s, and is renewed at about %s", expires, minuteOf(status.RenewAt))
	}
}

func failureOf(status certificates.Status) string {
	return status.Failure + ". The next try is at " + minuteOf(status.NextTry) + ", or when the server starts"
}

func minuteOf(t time.Time) string { return t.UTC().Format("2006-01-02 15:04 UTC") }
