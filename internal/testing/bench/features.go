package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// postAll makes management requests, given as pairs of a path and a body.
func (t *tollgate) postAll(ctx context.Context, pairs ...string) error {
	for i := 0; i < len(pairs); i += 2 {
		if _, err := t.send(ctx, t.adminKey, http.MethodPost, pairs[i], pairs[i+1]); err != nil {
			return err
		}
	}
	return nil
}

func addRules(ctx context.Context, t *tollgate, to *endpoint) error {
	globs := make([]string, 99)
	for i := range globs {
		globs[i] = fmt.Sprintf("*__other_%d_*", i)
	}
	reply, err := t.send(ctx, t.personKey, http.MethodPost, workspacesPath+callWorkspace+"/tokens", fmt.Sprintf(`{"name":"ruled","allow":["s0__*"],"deny":%s}`, wire.Strings(globs)))
	to.bearer = reply.At("token").Text()
	return err
}

func turnOnSearch(ctx context.Context, t *tollgate, _ *endpoint) error {
	_, err := t.send(ctx, t.adminKey, http.MethodPatch, workspacesPath+listWorkspace, `{"tool_search":true}`)
	return err
}

// toolSearch is the worst case for an index: each of its words is in every tool.
func toolSearch() exchange {
	return exchange{
		request: fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%d,"method":"tools/call","params":{"name":"search_tools","arguments":{"query":"return the text unchanged"}}}`, firstID),
		check: func(_ string, got result) error {
			if len(got.Content) != 1 || strings.Count(got.Content[0].Text, `"inputSchema"`) != 5 {
				return errors.New("it has not found five tools")
			}
			return nil
		},
	}
}

func deployEcho(ctx context.Context, t *tollgate, _ *endpoint) error {
	return t.postAll(ctx,
		"/api/community/functions", `{"name":"echo","code":"export default async (args) => args.text",
			"input_schema":{"type":"object","properties":{"text":{"type":"string"}},"required":["text"]}}`,
		"/api/community/functions/echo/deploy", "",
		workspacesPath+callWorkspace+"/servers", `{"function_id":"echo"}`)
}
