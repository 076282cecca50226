// Package recall measures tool search on the tools of real MCP servers. Run it with: make recall
package recall
