package config

import (
	"regexp"
	"slices"
	"strings"
)

// locatingKeys are the settings that say where a server is and how to sign in to it.
var locatingKeys = []string{"listen", "public_url", "data_dir", "admin_key", "tls"}

// locatingLine matches a line that sets one of those.
var locatingLine = regexp.MustCompile(`^[^#]*\b(` + strings.Join(locatingKeys, "|") + `)["']?\s*:`)

// Locate is Load for a command that runs beside a server, in a shell that lacks
// the server's variables. It reads only listen, public_url, data_dir,
// admin_key and tls, and ignores faults in other settings. Where one of these uses
// an unset variable, it keeps its default.
func Locate(path string, lookupEnv func(string) (string, bool)) (Config, error) {
	file, text, err := readFile(path)
	if err != nil {
		return Config{}, err
	}
	root, err := parse(file, text)
	if err != nil {
		root, err = parse(file, onlyLocatingLines(text))
	}
	if err != nil {
		return Config{}, err
	}
	root.entries = slices.DeleteFunc(root.entries, func(e entry) bool {
		return !slices.Contains(locatingKeys, e.key)
	})
	d := newDecoder(file, lookupEnv)
	d.skipUnset = true
	d.only = locatingKeys
	return d.config(root)
}

// onlyLocatingLines rescues the locating settings from a file that is not valid YAML as a whole. It keeps their lines,
// and those indented below them. The others are blanked, so that the numbers of the lines stay right.
func onlyLocatingLines(text string) string {
	lines := strings.Split(text, "\n")
	keep := false
	for i, line := range lines {
		continues := keep && strings.HasPrefix(line, " ")
		keep = continues || locatingLine.MatchString(line)
		if !keep {
			lines[i] = ""
		}
	}
	return strings.Join(lines, "\n")
}
