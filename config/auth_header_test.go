package config

import (
	"strings"
	"testing"
)

func TestSecretMayTravelOnlyInAHeaderThatHasNoOtherJob(t *testing.T) {
	for _, name := range []string{"X-Api-Key", "api_key", "Authorization", "Cookie", "Team", "Hostname", "X-Mcp-Key"} {
		if err := CheckAuthHeader(name); err != nil {
			t.Errorf("%s %v; want it allowed", name, err)
		}
	}
	for name, want := range map[string]string{
		"":                       "only the name",
		"X-Api-Key: hunter2":     "only the name",
		"X-Key\r\nhunter2":       "only the name",
		"Schlüssel":              "only the name",
		strings.Repeat("a", 129): "at most 128",
		"te":                     "one hop",
		"Proxy-Authorization":    "one hop",
		"HOST":                   "HTTP needs",
		"Content-Length":         "HTTP needs",
		"Mcp-Param-Owner":        "belongs to MCP",
		"Last-Event-ID":          "belongs to MCP",
		"Tollgate-Identity":      "Tollgate uses",
		"X-Mcp-Secret-KEY":       "Tollgate uses",
	} {
		err := CheckAuthHeader(name)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v, want an error that says %q and quotes no secret", name, err, want)
		}
	}
}

func TestHeaderNameGoesWithItsAuthTypeAndASecret(t *testing.T) {
	const (
		at     = "4: workspaces.default.servers.up."
		secret = ", auth_secret_key: KEY, inject_secrets: [KEY]"
	)
	server := func(settings string) string { return withServers(`up: {url: "https://up.test", ` + settings + `}`) }
	testRefused(t, Load, []refused{
		{name: "no name", file: server("auth_type: header" + secret), want: at + "auth_type is header, and so needs auth_header"},
		{name: "no secret", file: server("auth_type: header, auth_header: X-Key"), want: at + "auth_type is header, and so needs auth_secret_key"},
		{name: "no type", file: server("auth_header: X-Key" + secret), want: at + "auth_header goes only with auth_type: header"},
		{name: "reserved", file: server("auth_type: header, auth_header: Host" + secret), want: at + "auth_header cannot be Host"},
	})
}
