package hosted

import (
	"encoding/json"
	"slices"
	"strings"
)

const (
	// maxLine bounds an error or a line of a log, in bytes.
	maxLine = 2000
	// minSecret is the length of the shortest secret that is hidden. A shorter one would match all over a text.
	minSecret = 4
)

// hide takes the tool's secrets out of a text, and makes it fit to be stored.
func (t *Tool) hide(text string) string {
	for _, secret := range t.secrets() {
		text = strings.ReplaceAll(text, secret, "[hidden]")
	}
	// The cut comes second, or the first half of a secret could be left at the end.
	text = text[:min(len(text), maxLine)]
	// Postgres stores neither a NUL nor broken UTF-8.
	text = strings.ReplaceAll(text, "\x00", "")
	return strings.ToValidUTF8(text, "")
}

// spellings returns each secret as it is, in JSON, and in JSON within JSON.
// The longest come first, since one secret may contain another.
func spellings(secrets map[string]string) []string {
	var all []string
	for _, secret := range secrets {
		secret = strings.TrimSpace(secret)
		if len(secret) < minSecret {
			continue
		}
		inJSON := escaped(secret)
		all = append(all, secret, inJSON, escaped(inJSON))
	}
	slices.SortFunc(all, func(a, b string) int { return len(b) - len(a) })
	return slices.Compact(all)
}

// undoGoEscapes takes back the escapes that encoding/json makes and JavaScript does not.
var undoGoEscapes = strings.NewReplacer(
	`\\`, `\\`, // An escaped backslash is stepped over, since it starts no escape.
	`\u003c`, "<",
	`\u003e`, ">",
	`\u0026`, "&",
	`\u2028`, "\u2028",
	`\u2029`, "\u2029",
)

// escaped writes a text as JSON.stringify does, less the quotes.
func escaped(text string) string {
	quoted, _ := json.Marshal(text) // Every Go string encodes.
	return undoGoEscapes.Replace(string(quoted[1 : len(quoted)-1]))
}
