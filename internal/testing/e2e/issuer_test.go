package e2e

import (
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakeissuer"
)

// runningIssuer is the fake issuer on loopback, with the clock that it reads.
type runningIssuer struct {
	*fakeissuer.Issuer
	server *httptest.Server
	clock  *clock.Clock
}

// spareIssuers are those that no test is using. They are kept, because making an RSA key takes longer than most tests.
var spareIssuers struct {
	mu   sync.Mutex // Guards list.
	list []*runningIssuer
}

// borrowIssuer returns an issuer that is this test's alone until it ends. Its clock stands at the machine's time.
func borrowIssuer(t *testing.T) *runningIssuer {
	borrowed := takeSpareIssuer()
	if borrowed == nil {
		borrowed = startIssuer()
	}
	borrowed.clock.Set(time.Now().Truncate(time.Second))
	t.Cleanup(func() {
		spareIssuers.mu.Lock()
		defer spareIssuers.mu.Unlock()
		spareIssuers.list = append(spareIssuers.list, borrowed)
	})
	return borrowed
}

// takeSpareIssuer returns nil if there is none.
func takeSpareIssuer() *runningIssuer {
	spareIssuers.mu.Lock()
	defer spareIssuers.mu.Unlock()
	if len(spareIssuers.list) == 0 {
		return nil
	}
	spare := spareIssuers.list[0]
	spareIssuers.list = spareIssuers.list[1:]
	return spare
}

func startIssuer() *runningIssuer {
	started := &runningIssuer{server: httptest.NewUnstartedServer(nil), clock: clock.New()}
	url := "http://" + started.server.Listener.Addr().String()
	started.Issuer = must(fakeissuer.New(fakeissuer.Options{URL: url, Now: started.clock.Now}))
	started.server.Config.Handler = started.Issuer
	started.server.Start()
	return started
}

func closeSpareIssuers() {
	for spare := takeSpareIssuer(); spare != nil; spare = takeSpareIssuer() {
		spare.server.CloseClientConnections()
		spare.server.Close()
	}
}
