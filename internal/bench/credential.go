package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
)

// endpointFor gets the scenario's credential as an operator would: through the management API.
func (t *tollgate) endpointFor(ctx context.Context, sc scenario) (endpoint, error) {
	to := endpoint{url: t.url + "/ws/" + sc.workspace}
	if sc.workspace == callWorkspace {
		to.url = t.url + "/mcp"
	}
	var err error
	if sc.signedIn {
		to.bearer, err = t.licensedJWT(ctx, to.url)
	} else {
		to.bearer, err = t.workspaceToken(ctx, sc.workspace)
	}
	return to, err
}

func (t *tollgate) licensedJWT(ctx context.Context, audience string) (string, error) {
	const email = "ana@example.com"
	if _, err := t.send(ctx, http.MethodPost, "/api/licenses", `{"email":"`+email+`"}`); err != nil {
		return "", err
	}
	return t.issuer.signIn(email, audience)
}

func (t *tollgate) workspaceToken(ctx context.Context, workspace string) (string, error) {
	reply, err := t.send(ctx, http.MethodPost, "/api/community/mcp/workspaces/"+workspace+"/tokens", `{"name":"bench"}`)
	if err != nil {
		return "", err
	}
	var issued struct {
		Token string `json:"token"`
	}
	err = json.Unmarshal(reply, &issued)
	return issued.Token, err
}

// send makes a request with the admin key, and returns the body of a successful reply.
func (t *tollgate) send(ctx context.Context, method, path, body string) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, method, t.url+path, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("X-API-Key", t.adminKey)
	resp, err := (&http.Client{Timeout: requestTimeout}).Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	reply, err := io.ReadAll(resp.Body)
	if resp.StatusCode != http.StatusOK && resp.StatusCode != http.StatusCreated {
		return nil, fmt.Errorf("%s %s: status %s: %.300s", method, path, resp.Status, reply)
	}
	return reply, err
}
