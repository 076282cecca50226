package gateway_test

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func TestServerGetsItsOwnNamesWhicheverTheModelWasShown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const tools = `{"tools":[{"name":"list","inputSchema":{"type":"object","properties":{"$top":{}}}}]}`
		tollgate := install.Start(t, install.Serving("up", install.Echoing("list").Answering(wire.MethodListTools, tools)))
		header := tollgate.Agent().Header
		send := func(method, path, body string) install.Reply {
			request, err := http.NewRequestWithContext(t.Context(), method, install.URL+"/ws/default/"+path, strings.NewReader(body))
			if err != nil {
				t.Fatal(err)
			}
			request.Header = header
			response, err := tollgate.Network.RoundTrip(request)
			if err != nil {
				t.Fatal(err)
			}
			defer response.Body.Close()
			answer, err := io.ReadAll(response.Body)
			if err != nil {
				t.Fatal(err)
			}
			return install.Reply{Status: response.StatusCode, Body: answer}
		}

		wantReply(t, send(http.MethodGet, "anthropic-tools", ""), http.StatusOK, `"properties":{"_top":`)
		wantReply(t, send(http.MethodGet, "openai-tools", ""), http.StatusOK, `"properties":{"$top":`)
		for _, name := range []string{"_top", "$top"} {
			reply := send(http.MethodPost, "tools/up__list", `{"`+name+`":9007199254740993}`)
			wantReply(t, reply, http.StatusOK, `{\"$top\":9007199254740993}`)
		}
	})
}
