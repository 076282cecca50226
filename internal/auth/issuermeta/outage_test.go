package issuermeta_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
)

func TestOutageOfOneDocumentLeavesUserinfoUnknown(t *testing.T) {
	for status, want := range map[int]bool{404: false, 403: false, 429: true, 502: true} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path != oauth {
				w.WriteHeader(status)
				return
			}
			fmt.Fprintf(w, `{"issuer":"http://%s","jwks_uri":"keys"}`, r.Host)
		}))
		t.Cleanup(server.Close)
		meta, err := issuermeta.Fetch(t.Context(), server.Client(), server.URL)
		if err != nil || meta.UserinfoUnknown != want {
			t.Errorf("HTTP %d: UserinfoUnknown = %t, %v; want %t", status, meta.UserinfoUnknown, err, want)
		}
	}
}
