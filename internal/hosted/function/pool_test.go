package function

import (
	"os"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func TestMain(m *testing.M) {
	code := m.Run()
	binary.Remove()
	os.Exit(code)
}

func TestWorkerThatDiedWhileIdleIsReplaced(t *testing.T) {
	engine := New(Options{Limits: config.Default().Limits, Executable: binary.Path(t)})
	defer engine.Close()
	function := engine.runner(hosted.Spec{Definition: store.Definition{Code: "export default () => 'served'"}})
	for range 2 {
		result, err := function.Run(t.Context(), &hosted.Call{Arguments: wire.EmptyObject})
		if err != nil || wire.TextOf(result) != "served" {
			t.Fatalf("got %s, %v", result.Raw(), err)
		}
		idle := engine.pool.idle[0]
		if err := idle.cmd.Process.Kill(); err != nil {
			t.Fatal(err)
		}
		// It is gone once it takes no more. A space is no order.
		for err == nil {
			_, err = idle.orders.Write([]byte(" "))
		}
	}
}
