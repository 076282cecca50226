package main

import (
	"context"
	"net/http"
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

func deployEcho(ctx context.Context, t *tollgate, _ *endpoint) error {
	return t.postAll(ctx,
		"/api/community/functions", `{"name":"echo","code":"export default async (args) => args.text",
			"input_schema":{"type":"object","properties":{"text":{"type":"string"}},"required":["text"]}}`,
		"/api/community/functions/echo/deploy", "",
		workspacesPath+callWorkspace+"/servers", `{"function_id":"echo"}`)
}
