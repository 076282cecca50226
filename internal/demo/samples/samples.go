// Package samples holds the two MCP servers that the demo puts behind the
// gateway: a notebook and a world clock.
package samples

import "github.com/modelcontextprotocol/go-sdk/mcp"

func newServer(name, title, instructions string) *mcp.Server {
	return mcp.NewServer(
		&mcp.Implementation{Name: name, Title: title, Version: "1.0.0"},
		&mcp.ServerOptions{Instructions: instructions},
	)
}

// readOnly annotates a tool that changes nothing and reaches nothing outside.
func readOnly() *mcp.ToolAnnotations {
	return &mcp.ToolAnnotations{ReadOnlyHint: true, OpenWorldHint: new(false)}
}
