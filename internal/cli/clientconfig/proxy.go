package clientconfig

import (
	"path"
	"regexp"
	"slices"
	"strings"
)

var (
	// proxyPackage matches mcp-remote, the program with which a client that only starts commands reaches a URL.
	proxyPackage = regexp.MustCompile(`^mcp-remote(@[\w.^~-]+)?$`)
	// launchWords may stand before the package: cmd /c npx -y, pnpm dlx.
	launchWords = wordSet("cmd c npx bunx pnpx pnpm yarn npm dlx exec -y --yes -q --quiet -p --package --")
	// needlessOptions are those of mcp-remote that are converted or not needed, and so get no note.
	needlessOptions = wordSet("--header --transport --allow-http")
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
		isInstalledProxy := i == 0 && program(word.text) == "mcp-remote"
		switch {
		case isInstalledProxy || proxyPackage.MatchString(word.text):
			args = words[i+1:] // It may come again: npx -p mcp-remote mcp-remote.
		case !launchWords[program(word.text)]:
			return args
		}
	}
	return args
}

// withoutProxy replaces mcp-remote with the server behind it, which Tollgate reaches itself.
func (r *reader) withoutProxy(s server) server {
	args := proxyArgs(s)
	if len(args) == 0 {
		return s
	}
	if isOption(args[0]) && !slices.ContainsFunc(args, isAddress) {
		return s
	}

	var direct server
	inlined := map[string]bool{}
	for i := 0; i < len(args); i++ {
		arg := args[i]
		hasNext := i+1 < len(args)
		switch {
		case direct.url.text == "" && (isAddress(arg) || isFirstOperand(i, arg)):
			direct.url = inline(arg, s.env, inlined)
		case arg.text == "--header" && hasNext:
			i++
			header, ok := splitHeader(inline(args[i], s.env, inlined))
			if !ok {
				// Only mcp-remote can take this header apart, once the variable is known.
				return s
			}
			direct.headers = append(direct.headers, header)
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

// splitHeader takes "Name: value" apart, unless its name is missing or hidden in a reference.
func splitHeader(line value) (header value, ok bool) {
	name, text, found := strings.Cut(line.text, ":")
	if !found || strings.Contains(name, "${") {
		return value{}, false
	}
	return value{name: strings.TrimSpace(name), text: strings.TrimSpace(text), at: line.at}, true
}

// dropProxyOptions notes each option of mcp-remote that is lost. address is the place of the URL.
func (r *reader) dropProxyOptions(args []value, address Place) {
	for i, arg := range args {
		isValue := i > 0 && strings.HasPrefix(args[i-1].text, "--") && !strings.HasPrefix(arg.text, "--")
		isURL := arg.at == address || isFirstOperand(i, arg)
		if !isValue && !isURL && !needlessOptions[arg.text] {
			r.drop(arg.at, "it was an option of mcp-remote")
		}
	}
}

func isOption(arg value) bool { return strings.HasPrefix(arg.text, "-") }

// isFirstOperand reports whether the argument at index i stands where mcp-remote expects its URL.
// That may be a reference, which does not look like an address.
func isFirstOperand(i int, arg value) bool { return i == 0 && !isOption(arg) }

func isAddress(arg value) bool {
	return strings.HasPrefix(arg.text, "http://") || strings.HasPrefix(arg.text, "https://")
}

// inline fills in each ${NAME} that the entry's own env sets, as mcp-remote does, and notes those names in inlined.
func inline(arg value, env []value, inlined map[string]bool) value {
	for _, v := range env {
		mention := "${" + v.name + "}"
		if strings.Contains(arg.text, mention) {
			arg.text = strings.ReplaceAll(arg.text, mention, v.text)
			arg.at = v.at // That is where the person will find the value.
			inlined[v.name] = true
		}
	}
	return arg
}
