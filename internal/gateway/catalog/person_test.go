package catalog_test

import (
	"encoding/base64"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func TestServerIsToldANewPlanUnderAnOlderSnapshotThatStillHolds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx := t.Context()
		var told atomic.Value
		server := install.Echoing("x")
		tollgate := install.Start(t,
			install.Serving("up", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				told.Store(r.Header.Get(auth.IdentityHeader))
				server.ServeHTTP(w, r)
			})),
			changing(func(servers []config.Server) { servers[0].ForwardIdentity = true }))
		ana := tollgate.Person("ana")
		token := tollgate.Join(ana, config.DefaultWorkspace, store.RoleMember).Secret
		pass, err := tollgate.Gate.Admit(ctx, token, auth.WorkspaceResource(config.DefaultWorkspace))
		if err != nil {
			t.Fatal(err)
		}

		// She is served from a later load of the snapshot than the one that stays in the cache.
		later := *pass.Workspace
		later.Epoch++
		viewer, _ := tollgate.Gate.Viewer(ctx, &pass)
		if _, err := tollgate.Catalogs.View(ctx, &later, viewer); err != nil {
			t.Fatal(err)
		}
		tollgate.ChangeLicense(ana, licenseserver.Edit{Plan: new("pro")})
		tollgate.Client(token).Request(wire.MethodCallTool, `{"name":"up__x"}`)

		claims, _ := base64.RawURLEncoding.DecodeString(strings.Split(told.Load().(string), ".")[1])
		if !strings.Contains(string(claims), `"plan":"pro"`) {
			t.Errorf("the server was told %s, want the plan pro", claims)
		}
	})
}
