package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// addRules has the load use a token with 100 rules, none of which denies its tool.
func addRules(ctx context.Context, t *tollgate, to *endpoint) error {
	denied := make([]string, 99)
	for i := range denied {
		denied[i] = fmt.Sprintf("*__other_%d_*", i)
	}
	request := fmt.Sprintf(`{"name":"ruled","allow":["s0__*"],"deny":%s}`, wire.Strings(denied))
	reply, err := t.post(ctx, t.personKey, workspacesPath+callWorkspace+"/tokens", request)
	to.bearer = reply.At("token").Text()
	return err
}

func turnOnSearch(ctx context.Context, t *tollgate, _ *endpoint) error {
	_, err := t.send(ctx, t.adminKey, http.MethodPatch, workspacesPath+listWorkspace, `{"tool_search":true}`)
	return err
}

// toolSearch is the worst case for an index: each of its words is in every tool.
func toolSearch() exchange {
	const params = `{"name":"search_tools","arguments":{"query":"return the text unchanged"}}`
	return exchange{
		request: fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%d,"method":"tools/call","params":%s}`, firstID, params),
		check: func(_ string, got result) error {
			if len(got.Content) != 1 || strings.Count(got.Content[0].Text, `"inputSchema"`) != 5 {
				return errors.New("it has not found five tools")
			}
			return nil
		},
	}
}

// deployEcho adds a function that echoes its text to the workspace that is called.
func deployEcho(ctx context.Context, t *tollgate, _ *endpoint) error {
	const function = `{"name":"echo","code":"export default async (args) => args.text",
		"input_schema":{"type":"object","properties":{"text":{"type":"string"}},"required":["text"]}}`
	if _, err := t.post(ctx, t.adminKey, "/api/community/functions", function); err != nil {
		return err
	}
	if _, err := t.post(ctx, t.adminKey, "/api/community/functions/echo/deploy", ""); err != nil {
		return err
	}
	_, err := t.post(ctx, t.adminKey, workspacesPath+callWorkspace+"/servers", `{"function_id":"echo"}`)
	return err
}
