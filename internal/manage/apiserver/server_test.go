package apiserver_test

import (
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

const team = api.WorkspacesPath + "/team"

// server is an installation whose API a test calls.
type server struct {
	*install.Install
	t *testing.T
}

func withServer(t *testing.T, test func(s server), options ...install.Option) {
	synctest.Test(t, func(t *testing.T) { test(server{Install: install.Start(t, options...), t: t}) })
}

// answer is what came back for a request.
type answer struct {
	t       *testing.T
	request string
	status  int
	header  http.Header
	body    string
}

// call sends a request such as "GET /api/keys". Its body is labelled as a form, as curl -d does.
func (s server) call(credential, request, body string) answer {
	s.t.Helper()
	method, path, _ := strings.Cut(request, " ")
	sent, err := http.NewRequestWithContext(s.t.Context(), method, install.URL+path, strings.NewReader(body))
	if err != nil {
		s.t.Fatal(err)
	}
	sent.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if credential != "" {
		sent.Header.Set("Authorization", "Bearer "+credential)
	}
	response, err := s.Network.RoundTrip(sent)
	if err != nil {
		s.t.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		s.t.Fatal(err)
	}
	return answer{
		t:       s.t,
		request: request + " " + body,
		status:  response.StatusCode,
		header:  response.Header,
		body:    string(text),
	}
}

func (s server) asAdmin(request, body string) answer {
	s.t.Helper()
	return s.call(install.AdminKey, request, body)
}

// want checks the status, and that the body holds each of the texts.
func (a answer) want(status int, texts ...string) answer {
	a.t.Helper()
	lacks := func(text string) bool { return !strings.Contains(a.body, text) }
	if a.status != status || slices.ContainsFunc(texts, lacks) {
		a.t.Errorf("%.200s\ngot  %d %s\nwant %d with %q", a.request, a.status, a.body, status, texts)
	}
	return a
}

func decode[T any](a answer) T {
	a.t.Helper()
	var value T
	if err := json.Unmarshal([]byte(a.body), &value); err != nil {
		a.t.Fatalf("%s answered %s: %v", a.request, a.body, err)
	}
	return value
}
