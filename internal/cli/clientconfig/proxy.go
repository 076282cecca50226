package clientconfig

import (
	"path"
	"regexp"
	"slices"
	"strings"
)

var (
	proxyPackage = regexp.MustCompile(`^mcp-remote(@[\w.^~-]+)?$`)
	// launchWords may stand before the package: cmd /c npx -y, pnpm dlx.
	launchWords = wordSet("cmd c npx bunx pnpx pnpm yarn npm dlx exec -y --yes -q --quiet -p --package --")
)

// program gives "npx" for C:\nodejs\npx.cmd.
func program(command string) string {
	name := strings.ToLower(path.Base(strings.ReplaceAll(command, `\`, "/")))
	return strings.TrimSuffix(strings.TrimSuffix(name, ".cmd"), ".exe")
}

// proxyArgs returns the arguments of mcp-remote, or none if the server is something else.
func proxyArgs(s server) (args []value) {
	words := append([]value{s.command}, s.args...)
	for i, word := range words {
		switch {
		case proxyPackage.MatchString(word.text), i == 0 && program(word.text) == "mcp-remote":
			args = words[i+1:]
		case !launchWords[program(word.text)]:
			return args
		}
	}
	return args
}

// withoutProxy replaces mcp-remote with the server behind it, which Tollgate reaches itself.
func (r *reader) withoutProxy(s server) server {
	args := proxyArgs(s)
	if len(args) == 0 || strings.HasPrefix(args[0].text, "-") && !slices.ContainsFunc(args, isAddress) {
		return s
	}
	var direct server
	inlined := map[string]bool{}
	for i := 0; i < len(args); i++ {
		arg, hasNext := args[i], i+1 < len(args)
		switch {
		case direct.url.text == "" && (isAddress(arg) || i == 0 && !strings.HasPrefix(arg.text, "-")):
			direct.url = inline(arg, s.env, inlined)
		case arg.text == "--header" && hasNext:
			i++
			header := inline(args[i], s.env, inlined)
			name, text, found := strings.Cut(header.text, ":")
			if !found || strings.Contains(name, "${") {
				// Only mcp-remote can take this header apart, once the variable is known.
				return s
			}
			direct.headers = append(direct.headers, value{strings.TrimSpace(name), strings.TrimSpace(text), header.at})
		case arg.text == "--transport" && hasNext:
			i++ // Tollgate detects it.
		}
	}
	r.notes = append(r.notes, r.note("mcp-remote is replaced by the url behind it"))
	r.dropProxyOptions(args, direct.url.at)
	for _, v := range s.env {
		if !inlined[v.name] {
			r.drop(v.at, "it was a variable of mcp-remote")
		}
	}
	return direct
}

func (r *reader) dropProxyOptions(args []value, address Place) {
	for i, arg := range args {
		isValue := i > 0 && strings.HasPrefix(args[i-1].text, "--") && !strings.HasPrefix(arg.text, "--")
		isURL := arg.at == address || i == 0 && !strings.HasPrefix(arg.text, "-")
		if !isValue && !isURL && !slices.Contains([]string{"--header", "--transport", "--allow-http"}, arg.text) {
			r.drop(arg.at, "it was an option of mcp-remote")
		}
	}
}

func isAddress(arg value) bool {
	return strings.HasPrefix(arg.text, "http://") || strings.HasPrefix(arg.text, "https://")
}

// inline does what mcp-remote does with a ${NAME} that the entry's own env sets.
func inline(arg value, env []value, inlined map[string]bool) value {
	for _, v := range env {
		if mention := "${" + v.name + "}"; strings.Contains(arg.text, mention) {
			arg.text, arg.at, inlined[v.name] = strings.ReplaceAll(arg.text, mention, v.text), v.at, true
		}
	}
	return arg
}
