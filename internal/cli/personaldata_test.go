package cli

import (
	"io"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

func TestErasureAsksFirstAndTakesThePersonOutOfTheOverview(t *testing.T) {
	withServer(t, func(t *testing.T, server *install.Install) {
		server.Person("ana")
		wantOutput(t, "license overview", `Active licenses +1\n`)
		wantOutput(t, "license history ana@example.com", `admin +license.grant`)
		wantOutput(t, "license data ana@example.com", `"username": "ana"`)

		wantError(t, "license erase ana@example.com", "give --yes")
		wantOutput(t, "license erase ana@example.com --yes", `^Erased ana@example.com\n$`)
		wantError(t, "license data ana@example.com", "Nothing is stored")
		wantOutput(t, "license overview", `Active licenses +0\n`)
	})
}

func TestOnlyTheSameAddressConfirmsAnErasure(t *testing.T) {
	for typed, want := range map[string]bool{"Ana@example.com\r\n": true, "y\n": false, "bo@example.com\n": false} {
		cmd := &cobra.Command{}
		cmd.SetIn(strings.NewReader(typed))
		cmd.SetErr(io.Discard)
		if err := confirmErasure(cmd, "ana@example.com"); (err == nil) != want {
			t.Errorf("%q: got %v, want it taken: %t", typed, err, want)
		}
	}
}
