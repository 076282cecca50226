package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	email          = "ana@example.com"
	workspacesPath = "/api/community/mcp/workspaces/"
)

// endpointFor gets a credential as an operator would, through the management API. Either kind belongs to a person whose
// license has an allowance, so that no check has an easy way out.
func (t *tollgate) endpointFor(ctx context.Context, r rig) (to endpoint, err error) {
	workspace := cmp.Or(r.workspace, callWorkspace)
	if to.url = t.url + "/ws/" + workspace; workspace == callWorkspace {
		to.url = t.url + "/mcp"
	}
	post := func(key, path, body, field string) string {
		var reply wire.Raw
		if err == nil {
			reply, err = t.send(ctx, key, http.MethodPost, path, body)
		}
		return reply.At(field).Text()
	}
	const person = `{"email":"` + email + `"`
	post(t.adminKey, "/api/licenses", person+`,"monthly_calls":1000000000}`, "id")
	key, code := post(t.adminKey, "/api/keys", person+"}", "key"), post(t.adminKey, workspacesPath+workspace+"/members", person+"}", "code")
	t.personKey = key
	if to.bearer = post(key, "/api/invitations/"+code+"/accept", "", "token"); err == nil && r.signedIn {
		to.bearer, err = t.issuer.signIn(email, to.url)
	}
	return to, err
}

// send makes a request with an API key, and returns the body of a successful reply.
func (t *tollgate) send(ctx context.Context, key, method, path, body string) (wire.Raw, error) {
	req, err := http.NewRequestWithContext(ctx, method, t.url+path, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("X-API-Key", key)
	resp, err := (&http.Client{Timeout: requestTimeout}).Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	reply, err := io.ReadAll(resp.Body)
	if err != nil || resp.StatusCode != http.StatusOK && resp.StatusCode != http.StatusCreated {
		return nil, fmt.Errorf("%s %s: status %s: %.300s", method, path, resp.Status, reply)
	}
	return wire.ParseRaw(reply, maxJSONDepth)
}
