package e2e

import (
	"flag"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"testing"

	"go.uber.org/goleak"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

func TestMain(m *testing.M) {
	if role := os.Getenv(childRole); role != "" {
		runChild(role)
		return
	}

	// A -parallel on the command line is parsed after this, and so wins.
	must(0, flag.Set("test.parallel", strconv.Itoa(testsAtOnce())))
	flag.Parse()
	if testing.Short() {
		fmt.Println("-short leaves out the end-to-end tests")
		return
	}

	code := pgtest.Main(m)
	binary.Remove()
	closeSpareIssuers()
	web.CloseIdleConnections()
	if err := goleak.Find(); err != nil && code == 0 {
		fmt.Println(err)
		code = 1
	}
	os.Exit(code)
}

// testsAtOnce is more than the cores, because a test spends much of its time waiting. It is not much more, since
// Tollgate's own timeouts run on the machine's clock, and all the tests share one Postgres and its connections.
func testsAtOnce() int {
	return min(2*runtime.GOMAXPROCS(0), 8)
}
