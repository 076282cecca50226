// Tollgate puts sign-in, licenses and tokens in front of any number of MCP servers.
package main

import (
	"os"

	"github.com/tollgate-mcp/tollgate/internal/cli"
)

func main() { os.Exit(cli.Main()) }
