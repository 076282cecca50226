package upstream

import (
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
)

// signingTransport stands for a Transport that adds a credential of its own.
type signingTransport struct{ http.RoundTripper }

func (signingTransport) Credentials() []string { return []string{"added-token"} }

func TestCredentialsThatAServerQuotesAreHidden(t *testing.T) {
	padding := strings.Repeat(".", maxQuoted-len("[hidden]"))
	for _, tt := range []struct {
		name       string
		spec       config.Server
		said, want string
	}{
		{"header", config.Server{Headers: map[string]string{"X-Key": "key-12345"}}, "bad key-12345", "bad [hidden]"},
		{"bearer", config.Server{Headers: map[string]string{"A": "Bearer key-12345"}}, "bad key-12345", "bad [hidden]"},
		{"password", config.Server{URL: "http://me:p4ssword@up.test"}, "bad p4ssword", "bad [hidden]"},
		{"query", config.Server{URL: "http://up.test?a=1&key=key%2F12345"}, "bad key/12345", "bad [hidden]"},
		{"as a URL has it", config.Server{URL: "http://up.test?a=1&key=key%2b12345"}, "bad key%2B12345", "bad [hidden]"},
		{"as JSON has it", config.Server{Headers: map[string]string{"X-Key": "key/12345"}}, `bad key\/12345`, "bad [hidden]"},
		{"cookie", config.Server{Headers: map[string]string{"Cookie": "a=1; sid=key-12345"}}, "bad key-12345", "bad [hidden]"},
		{"added by the transport", config.Server{}, "bad added-token", "bad [hidden]"},
		{"too short to be one", config.Server{Env: map[string]string{"DEBUG": "1"}}, "error 1", "error 1"},
		{"basic credential", config.Server{URL: "http://me:p4ssword@up.test"}, "bad bWU6cDRzc3dvcmQ=", "bad [hidden]"},
		{
			"one inside another",
			config.Server{Headers: map[string]string{"X-User": "deploy"}, URL: "http://up.test?key=deploy-t0ken"},
			"bad deploy-t0ken", "bad [hidden]",
		},
		{
			"where the text is cut", config.Server{Env: map[string]string{"KEY": "key-1234567890"}},
			padding + "key-1234567890 and more", padding + "[hidden]",
		},
	} {
		t.Run(tt.name, func(t *testing.T) {
			up := newSubject(t, func(spec *config.Server, options *Options) {
				*spec = tt.spec
				options.Transport = signingTransport{}
			})
			failure, ok := errors.AsType[*Failure](up.Failure(t.Context(), Problem(tt.said)))
			if !ok {
				t.Fatal("got another error, want a Failure")
			}
			equal(t, "what the client sees", failure.What, tt.want)
			equal(t, "what is logged", failure.Cause.Error(), tt.want)
		})
	}
}
