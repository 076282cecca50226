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

// endpointFor returns where a rig's load goes, and with which credential. A token or a JWT alike belongs to a person
// whose license has an allowance, so that none of the gate's checks has an easy way out.
func (t *tollgate) endpointFor(ctx context.Context, r rig) (endpoint, error) {
	workspace := cmp.Or(r.workspace, callWorkspace)
	url := t.url + "/ws/" + workspace
	if workspace == callWorkspace {
		url = t.url + "/mcp"
	}

	bearer, err := t.addPerson(ctx, workspace)
	if err != nil {
		return endpoint{}, err
	}
	if r.signedIn {
		bearer = t.issuer.signIn(email, url)
	}
	return endpoint{url: url, bearer: bearer}, nil
}

// addPerson licenses the person and makes them a member of a workspace, through the API as an administrator would.
// It returns the token that they get for joining.
func (t *tollgate) addPerson(ctx context.Context, workspace string) (token string, _ error) {
	const (
		person  = `{"email":"` + email + `"}`
		license = `{"email":"` + email + `","monthly_calls":1000000000}`
	)
	if _, err := t.post(ctx, t.adminKey, "/api/licenses", license); err != nil {
		return "", err
	}
	key, err := t.post(ctx, t.adminKey, "/api/keys", person)
	if err != nil {
		return "", err
	}
	t.personKey = key.At("key").Text()

	invitation, err := t.post(ctx, t.adminKey, workspacesPath+workspace+"/members", person)
	if err != nil {
		return "", err
	}
	joined, err := t.post(ctx, t.personKey, "/api/invitations/"+invitation.At("code").Text()+"/accept", "")
	return joined.At("token").Text(), err
}

func (t *tollgate) post(ctx context.Context, key, path, body string) (wire.Raw, error) {
	return t.send(ctx, key, http.MethodPost, path, body)
}

// send makes a request with an API key, and returns the body of a successful reply.
func (t *tollgate) send(ctx context.Context, key, method, path, body string) (wire.Raw, error) {
	req, err := http.NewRequestWithContext(ctx, method, t.url+path, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("X-API-Key", key)
	client := &http.Client{Timeout: requestTimeout}
	resp, err := client.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	reply, err := io.ReadAll(resp.Body)
	succeeded := resp.StatusCode == http.StatusOK || resp.StatusCode == http.StatusCreated
	if err != nil || !succeeded {
		return nil, fmt.Errorf("%s %s: status %s: %.300s", method, path, resp.Status, reply)
	}
	return wire.ParseRaw(reply, maxJSONDepth)
}
