package interop

import (
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

// Issuer is a running oidc-provider. It prints "granted TYPE" for each token request that succeeds.
type Issuer struct {
	*binary.Process
	URL string
}

// StartIssuer runs issuer.mjs, with its flags, until the test ends. Its pages sign in any email with any password.
func StartIssuer(t testing.TB, flags ...string) *Issuer {
	t.Helper()
	args := append([]string{Path("issuer.mjs")}, flags...)
	process := binary.Start(t, Node(t, args...))
	url := process.Await(`issuer (http\S+)\n`)
	return &Issuer{Process: process, URL: url}
}
