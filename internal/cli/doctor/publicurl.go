package doctor

import (
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
)

// checkPublicURL warns of plain HTTP on a server that other machines can reach. It says nothing if all is well.
func (d *doctor) checkPublicURL() {
	const check = "public_url"
	url := d.Settings.PublicURL
	host, isPlainHTTP := strings.CutPrefix(url, "http://")
	if !isPlainHTTP {
		return
	}
	switch {
	case !edge.IsLoopback(host):
		d.note(check, Warn, "%s is plain HTTP: tokens travel in the clear, and clients refuse to sign in. "+
			"Put TLS in front", url)
	case !edge.IsLoopback(d.Settings.Listen):
		d.note(check, Warn, "it is %s, although others can reach this listener. Set it to the URL that clients use", url)
	}
}
