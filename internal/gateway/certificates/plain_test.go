package certificates

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/mholt/acmez/v3/acme"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

func TestPort80OfAnotherReplicaIsEnoughWhenTheTLSChallengeFails(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.settings.TLS.ACME.HTTPListen = "127.0.0.1:0"
	url := pgtest.URL(t)
	r := s.start(openPostgres(t, url))
	other := s.start(openPostgres(t, url))
	s.ca.HTTP.LeadTo(s.serve(other.ServePlain))
	s.start(storetest.Open(t)) // Port 443 leads to another installation.
	r.tend()
	r.shown()
}

func TestPlainHTTPAnswersTheOpenChallengeAndLeadsOnlyToThePublicURL(t *testing.T) {
	t.Parallel()
	r := newSite(t).start(storetest.Open(t))
	order, _, err := r.claim(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	open := solver{keeper: r.Keeper, order: order}
	if err := open.Present(t.Context(), acme.Challenge{KeyAuthorization: "token.thumb"}); err != nil {
		t.Fatal(err)
	}
	for _, row := range []struct {
		method, target string
		status         int
		want           string
	}{
		{"GET", challengePath + "token", http.StatusOK, "token.thumb"},
		{"GET", challengePath + "tok", http.StatusNotFound, "404"},
		{"GET", challengePath, http.StatusNotFound, "404"},
		{"GET", "/a%2Fb?c=d", http.StatusMovedPermanently, "https://" + host + "/a%2Fb?c=d"},
		{"GET", "http://other.test//other.test", http.StatusMovedPermanently, "https://" + host + "//other.test"},
		{"POST", "/mcp", http.StatusBadRequest, "This server speaks only HTTPS. Use https://" + host + "/mcp"},
	} {
		reply := httptest.NewRecorder()
		r.answerPlain(reply, httptest.NewRequestWithContext(t.Context(), row.method, row.target, http.NoBody))
		got := reply.Header().Get("Location") + reply.Body.String()
		if reply.Code != row.status || !strings.HasPrefix(got, row.want) {
			t.Errorf("%s %s got %d %q, want %d %q", row.method, row.target, reply.Code, got, row.status, row.want)
		}
	}
}
