package dashboard

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"html/template"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/prose"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// formats are the functions that templates write values with. A template may give one a pointer in place of a number,
// if it is not nil.
var formats = template.FuncMap{
	"count":   prose.Count,
	"day":     day,
	"diff":    diffLines,
	"filled":  filled,
	"instant": instant,
	"join":    strings.Join,
	"json":    indented,
	"lastDay": lastDay,
	"lines":   func(items []string) string { return strings.Join(items, "\n") },
	"millis":  millis,
	"moment":  moment,
	"opened":  opened,
	"path":    apiclient.Path,
	"plural":  prose.Plural[int],
	"title":   prose.Title,
	"tone":    tone,
	"words":   words,
}

// tone gives the colour of a state that the API names, or "" for a neutral one.
func tone(state string) string {
	switch state {
	case "active", "ok", "published", "deployed", "connected", "unused":
		return "good"
	case "invited", "pending_approval", "expired", "tool_error", "changed", "new", "pending":
		return "warn"
	case "suspended", "failing", "failed", "unavailable", "error", "unanswered":
		return "bad"
	}
	return ""
}

// wordings are for the codes that do not read well as they are.
var wordings = map[string]string{
	"ok":       "OK",
	"members":  "members only",
	"tokens":   "tokens only",
	"licensed": "any license",

	"license.grant":      "Granted",
	"license.update":     "Changed",
	"license.source":     "Source changed",
	"license.import.row": "Imported",
	"license.unbind":     "Unbound",
	"seat.free":          "Seat freed",
}

func words(code string) string { return cmp.Or(wordings[code], strings.ReplaceAll(code, "_", " ")) }

// filled returns how much of a bar is used, as a percentage up to 100.
func filled(used, whole int64) float64 { return min(100, percent(float64(used), float64(whole))) }

func millis(ms float64) string {
	switch {
	case ms >= 1000:
		return fmt.Sprintf("%.1f s", ms/1000)
	case ms >= 10:
		return fmt.Sprintf("%.0f ms", ms)
	}
	return fmt.Sprintf("%.1f ms", ms)
}

func utc(seconds int64) time.Time { return time.Unix(seconds, 0).UTC() }

func instant(seconds int64) string { return utc(seconds).Format(time.RFC3339) }

func moment(seconds int64) string { return utc(seconds).Format("Jan 2, 2006, 15:04 UTC") }

func day(seconds int64) string { return utc(seconds).Format("Jan 2, 2006") }

// lastDay names the day through which something lasts, so that one that ends at midnight shows the day before.
func lastDay(end int64) string { return day(end - 1) }

// plainJSON undoes the escapes that Go's encoder adds for HTML's sake. An escaped backslash is passed over first.
var plainJSON = strings.NewReplacer(`\\`, `\\`, `\u003c`, "<", `\u003e`, ">", `\u0026`, "&")

// indented writes JSON for people to read. Null, and what is not JSON, give "".
func indented(value json.RawMessage) string {
	var text bytes.Buffer
	if string(value) == "null" || json.Indent(&text, value, "", "  ") != nil {
		return ""
	}
	return plainJSON.Replace(text.String())
}

type diffLine struct{ Kind, Text string }

// diffKinds are the classes of a unified diff's lines, by their first character.
var diffKinds = map[byte]string{'+': "added", '-': "removed", '@': "hunk"}

// diffLines splits a unified diff, and leaves out the file names that come before its first hunk.
func diffLines(unified string) []diffLine {
	var lines []diffLine
	for line := range strings.Lines(unified) {
		if lines == nil && !strings.HasPrefix(line, "@@") {
			continue
		}
		lines = append(lines, diffLine{Kind: diffKinds[line[0]], Text: line})
	}
	return lines
}
