package config

import "testing"

func TestADocumentIsAServer(t *testing.T) {
	testAccepted(t, Load, []accepted{
		{
			name: "file",
			file: withServers("a: {openapi: ./shop.yaml}"),
			want: servers(Server{Slug: "a", OpenAPI: "./shop.yaml"}),
		},
		{
			name: "URL, base URL and one tag",
			file: withServers("a: {openapi: https://h/openapi.json, url: https://h/v1, tags: pets}"),
			want: servers(Server{
				Slug:     "a",
				OpenAPI:  "https://h/openapi.json",
				URL:      "https://h/v1",
				Controls: Controls{Tags: []string{"pets"}},
			}),
		},
	})
}

func TestWhatCannotGoWithADocumentIsRefused(t *testing.T) {
	const at = "4: workspaces.default.servers."
	testRefused(t, Load, []refused{
		{name: "tags alone", file: withServers("a: {url: http://h, tags: [x]}"), want: at + "a.tags goes only with openapi"},
		{name: "empty tag", file: withServers(`a: {openapi: f, tags: [""]}`), want: at + "a.tags must not list an empty tag"},
		{name: "scheme", file: withServers("a: {openapi: ftp://h/f}"), want: at + "a.openapi must be a file, or a URL"},
		{name: "command", file: withServers("a: {openapi: f, command: c}"), want: at + "a.openapi cannot go with command"},
		{name: "protocol", file: withServers("a: {openapi: f, protocol: 2025-06-18}"), want: at + "a.protocol is for MCP servers"},
		{name: "oauth", file: withServers("a: {openapi: f, auth_type: oauth}"), want: at + "a.auth_type is oauth, and so needs"},
	})
}
