package catalog_test

import (
	"net/http"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// appServer has a tool that shows an app, and the given ones.
func appServer(tools ...string) *install.ToolServer {
	server := install.Echoing(append(tools, "private")...)
	list := `{"name":"show","_meta":{"ui":{"resourceUri":"ui://app"}}},` +
		`{"name":"private","_meta":{"ui":{"visibility":["model"]}}}`
	for _, tool := range tools {
		list += `,{"name":"` + tool + `"}`
	}
	const hello = `{"protocolVersion":"2025-11-25","capabilities":{"extensions":{"io.modelcontextprotocol/ui":{"n":1}}}}`
	return server.Answering(wire.MethodListTools, `{"tools":[`+list+`]}`).Answering(wire.MethodInitialize, hello)
}

func TestHandshakeDeclaresAppsOnlyWhereAServerDoes(t *testing.T) {
	for want, server := range map[string]http.Handler{`{"n":1}`: appServer(), "": install.Echoing("x")} {
		synctest.Test(t, func(t *testing.T) {
			hello := install.Start(t, install.Serving("up", server)).Agent().Initialize(wire.LatestLegacy, `{}`)
			if got := hello.Body.At("result", "capabilities", "extensions", wire.ExtensionApps); string(got) != want {
				t.Errorf("the handshake declares %q of apps, want %q", got, want)
			}
		})
	}
}

func TestAppCallsItsOwnToolsWithoutAPrefixUnderTheSameRules(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client := install.Start(t,
			install.Serving("maps", appServer("zoom", "erase", "save")),
			install.Serving("notes", appServer("save")),
			install.Serving("plain", install.Echoing("drop", "zoom")),
			changing(func(servers []config.Server) { servers[0].Deny = []string{"maps__erase"} }),
		).Agent()
		client.Initialize(wire.LatestLegacy, `{"extensions":{"io.modelcontextprotocol/ui":{}}}`)
		for name, want := range map[string]string{
			"zoom":    `"result"`,
			"erase":   "Unknown tool: erase",
			"private": "Unknown tool: private",
			"drop":    "Unknown tool: drop",
			"save":    "Call it as maps__save or as notes__save",
		} {
			if got := client.Request(wire.MethodCallTool, `{"name":"`+name+`"}`).Body; !strings.Contains(string(got), want) {
				t.Errorf("%s got %s, want %s", name, got, want)
			}
		}
	})
}

func TestSearchFindsNoToolThatIsOnlyForApps(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := install.Echoing().Answering(wire.MethodListTools,
			`{"tools":[{"name":"map_open"},{"name":"map_pan","_meta":{"ui":{"visibility":["app"]}}}]}`)
		searching := install.Set(func(c *config.Config) {
			declared := c.Workspaces[config.DefaultWorkspace]
			declared.ToolSearch = true
			c.Workspaces[config.DefaultWorkspace] = declared
		})
		client := install.Start(t, install.Serving("up", server), searching).Agent()
		found := string(client.Request(wire.MethodCallTool, `{"name":"search_tools","arguments":{"query":"map"}}`).Body)
		if !strings.Contains(found, "up__map_open") || strings.Contains(found, "up__map_pan") {
			t.Errorf("the search found %s, want up__map_open alone", found)
		}
	})
}
