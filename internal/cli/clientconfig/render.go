package clientconfig

import (
	"fmt"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/cli/yamltext"
)

// render writes the lines that go below a workspace's "servers:".
func render(servers []server) string {
	var b strings.Builder
	for _, s := range servers {
		fmt.Fprintf(&b, "      %s:\n", yamltext.Key(s.slug))
		if s.url.text != "" {
			fmt.Fprintf(&b, "        url: %s\n", yamltext.Quote(s.url.text))
		} else {
			fmt.Fprintf(&b, "        command: %s\n", yamltext.Quote(s.command.text))
		}
		if s.cwd.text != "" {
			fmt.Fprintf(&b, "        cwd: %s\n", yamltext.Quote(s.cwd.text))
		}
		renderValues(&b, "headers", s.headers)
		renderValues(&b, "args", s.args)
		renderValues(&b, "env", s.env)
	}
	return b.String()
}

// renderValues writes a mapping of values that have names, or a list of those that have none.
func renderValues(b *strings.Builder, field string, values []value) {
	if len(values) > 0 {
		fmt.Fprintf(b, "        %s:\n", field)
	}
	for _, v := range values {
		lead := "-"
		if v.name != "" {
			lead = yamltext.Key(v.name) + ":"
		}
		fmt.Fprintf(b, "          %s %s\n", lead, yamltext.Quote(v.text))
	}
}
