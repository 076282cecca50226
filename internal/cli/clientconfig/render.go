package clientconfig

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// render writes the YAML itself, since an encoder leaves bare some text that would read back as another.
func render(servers []server) string {
	if len(servers) == 0 {
		return ""
	}
	var b strings.Builder
	b.WriteString("workspaces:\n  default:\n    servers:\n")
	for _, s := range servers {
		fmt.Fprintf(&b, "      %s:\n", key(s.slug))
		if s.url.text != "" {
			fmt.Fprintf(&b, "        url: %s\n", quote(s.url.text))
		} else {
			fmt.Fprintf(&b, "        command: %s\n", quote(s.command.text))
		}
		if s.cwd.text != "" {
			fmt.Fprintf(&b, "        cwd: %s\n", quote(s.cwd.text))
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
			lead = key(v.name) + ":"
		}
		fmt.Fprintf(b, "          %s %s\n", lead, quote(v.text))
	}
}

var (
	bareKey  = regexp.MustCompile(`^[A-Za-z][\w-]*$`)
	keywords = wordSet("null true false yes no on off y n")
)

// key quotes a name unless YAML would read it back as the same text.
func key(name string) string {
	if bareKey.MatchString(name) && !keywords[strings.ToLower(name)] {
		return name
	}
	return quote(name)
}

// quote uses single quotes where they spare escapes, as in a Windows path. Each of Go's escapes is also one of YAML's.
func quote(text string) string {
	needsEscape := func(r rune) bool { return r == '\'' || !strconv.IsPrint(r) }
	if strings.ContainsAny(text, `\"`) && !strings.ContainsFunc(text, needsEscape) {
		return "'" + text + "'"
	}
	return strconv.Quote(text)
}
