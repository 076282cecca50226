package dashboard

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"html/template"
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// formats are what templates write values with. They take a pointer in place of a number, if it is not nil.
var formats = template.FuncMap{
	"count": count, "plural": plural, "millis": millis, "instant": instant, "moment": moment, "day": day, "lastDay": lastDay,
	"join": strings.Join, "lines": func(items []string) string { return strings.Join(items, "\n") }, "json": indented, "path": apiclient.Path,
	"words": words, "tone": func(state string) string { return tones[state] }, "diff": diffLines, "opened": opened,
}

// tones colour the states that the API names.
var tones = map[string]string{
	"active": "good", "ok": "good", "published": "good", "deployed": "good", "connected": "good",
	"invited": "warn", "pending_approval": "warn", "expired": "warn", "tool_error": "warn", "changed": "warn", "new": "warn",
	"suspended": "bad", "failing": "bad", "failed": "bad", "unavailable": "bad", "error": "bad", "unanswered": "bad",
}

// wordings are for the codes that do not read well as they are.
var wordings = map[string]string{"ok": "OK", "members": "members only", "tokens": "tokens only", "licensed": "any license"}

func words(code string) string { return cmp.Or(wordings[code], strings.ReplaceAll(code, "_", " ")) }

func count(n int64) string {
	digits := strconv.FormatInt(n, 10)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return count(int64(n)) + " " + noun
}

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

func indented(value json.RawMessage) string {
	var text bytes.Buffer
	if string(value) == "null" || json.Indent(&text, value, "", "  ") != nil {
		return ""
	}
	return plainJSON.Replace(text.String())
}

type diffLine struct{ Kind, Text string }

// diffLines leaves out a unified diff's two lines of file names.
func diffLines(unified string) (lines []diffLine) {
	for line := range strings.Lines(unified) {
		if lines != nil || strings.HasPrefix(line, "@@") {
			lines = append(lines, diffLine{map[byte]string{'+': "added", '-': "removed", '@': "hunk"}[line[0]], line})
		}
	}
	return lines
}
