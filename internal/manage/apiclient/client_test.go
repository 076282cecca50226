package apiclient_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
)

// serve returns a client of a server that lives in memory.
func serve(t *testing.T, handler http.HandlerFunc) apiclient.Client {
	network := pipenet.New(t)
	return apiclient.Client{
		HTTP:       &http.Client{Transport: network, Timeout: time.Minute},
		URL:        network.Serve("tollgate.test", handler),
		Credential: "ak_mine",
	}
}

func answering(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func TestSegmentsAndQueryValuesStayText(t *testing.T) {
	for _, row := range []struct{ got, want string }{
		{apiclient.Path("/api/keys"), "/api/keys"},
		{apiclient.Path("/api", "a/b", "c?d#e", "50%"), "/api/a%2Fb/c%3Fd%23e/50%25"},
		{apiclient.WithQuery("/api", "q", "a&b=c", "limit", "5"), "/api?limit=5&q=a%26b%3Dc"},
		{apiclient.WithQuery("/api", "q", "", "limit", "5"), "/api?limit=5"},
		{apiclient.WithQuery("/api", "q", ""), "/api"},
	} {
		if row.got != row.want {
			t.Errorf("got the path %q, want %q", row.got, row.want)
		}
	}
}

func TestSendCarriesTheCredentialAndKeepsTheAnswerAsItCame(t *testing.T) {
	const answer = `{"id":"k1", "added_later":true}`
	received := make(chan string, 1)
	client := serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		received <- fmt.Sprintf("%s %s, %s, %s", r.Method, r.URL, r.Header.Get("Authorization"), body)
		answering(http.StatusCreated, answer)(w, r)
	})
	client.URL += "/"

	reply, err := apiclient.Send[api.Key](t.Context(), client, http.MethodPost, api.KeysPath, api.NewKey{Name: "CI"})
	if err != nil {
		t.Fatal(err)
	}
	if got, want := <-received, `POST /api/keys, Bearer ak_mine, {"name":"CI"}`; got != want {
		t.Errorf("the server got %s, want %s", got, want)
	}
	if reply.Status != http.StatusCreated || reply.Body.ID != "k1" || string(reply.JSON) != answer {
		t.Errorf("got %d, %+v and %s, want 201, the id k1 and %s", reply.Status, reply.Body, reply.JSON, answer)
	}
}

func TestRefusalHasItsStatusAndTheServersWords(t *testing.T) {
	for body, want := range map[string]api.Problem{
		`{"error":"No license","reason":"missing"}`:          {Status: 403, Message: "No license", Reason: "missing"},
		`{"error":{"code":"UNAUTHORIZED","message":"Who?"}}`: {Status: 401, Message: "Who?"},
		`{"error":"Gone","Status":200}`:                      {Status: 410, Message: "Gone"},

		`<h1>A proxy's page</h1>`: {Status: 502, Message: "http://tollgate.test answered 502 Bad Gateway"},
		``:                        {Status: 404, Message: "http://tollgate.test answered 404 Not Found"},
	} {
		_, err := apiclient.Delete(t.Context(), serve(t, answering(want.Status, body)), api.KeysPath)
		refusal, ok := errors.AsType[*apiclient.Error](err)
		if !ok || refusal.Problem != want {
			t.Errorf("%s: got %#v, want %#v", body, err, want)
		}
	}
}

func TestSomethingElseAtTheURLIsNamed(t *testing.T) {
	_, err := apiclient.Get[api.KeyList](t.Context(), serve(t, answering(http.StatusOK, "<html>")), api.KeysPath)
	if want := "http://tollgate.test does not answer as Tollgate does"; fmt.Sprint(err) != want {
		t.Errorf("got the error %v, want %s", err, want)
	}
}

func TestServerThatIsDownIsNamedWithoutThePath(t *testing.T) {
	client := apiclient.Client{HTTP: &http.Client{Transport: pipenet.New(t)}, URL: "http://down.test"}
	_, err := apiclient.Get[api.Joined](t.Context(), client, apiclient.Path(api.InvitationsPath, "the-code"))
	want := `cannot reach Tollgate at http://down.test (dial pipe: connection refused). ` +
		`Start it with "tollgate serve", or set TOLLGATE_URL`
	if fmt.Sprint(err) != want {
		t.Errorf("got the error %v, want %s", err, want)
	}
}
