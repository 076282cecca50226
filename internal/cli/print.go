package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// printer writes for people, or with --json for scripts.
type printer struct {
	out    io.Writer
	asJSON bool
}

// show prints an answer: as it came with --json, and else through forPeople.
func show[Body any](p printer, reply apiclient.Reply[Body], err error, forPeople func(Body)) error {
	if err != nil {
		return err
	}
	if !p.asJSON {
		forPeople(reply.Body)
		return nil
	}
	var indented bytes.Buffer
	if err := json.Indent(&indented, bytes.TrimSpace(reply.JSON), "", "  "); err != nil {
		return err
	}
	_, err = fmt.Fprintln(p.out, indented.String())
	return err
}

func (p printer) line(parts ...string) { fmt.Fprintln(p.out, plain(strings.Join(parts, " "))) }

// fields prints label and value pairs, less those with no value.
func (p printer) fields(pairs ...string) {
	w := tabwriter.NewWriter(p.out, 0, 0, 2, ' ', 0)
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i+1] != "" {
			fmt.Fprintf(w, "%s\t%s\n", pairs[i], plain(pairs[i+1]))
		}
	}
	_ = w.Flush() // There is nowhere else to report a closed output.
}

func (p printer) more(nextOffset *int) {
	if nextOffset != nil {
		p.line("For more, add --offset", strconv.Itoa(*nextOffset))
	}
}

func shorten(text string) string {
	const width = 80
	if runes := []rune(text); len(runes) > width {
		return string(runes[:width-1]) + "…"
	}
	return text
}

// printable is plain for text that may have several lines.
func printable(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = plain(line)
	}
	return strings.Join(lines, "\n")
}

// table prints rows under a header, or the hint if there are none.
func table[Row any](p printer, rows []Row, ifEmpty, header string, cells func(Row) []string) {
	if len(rows) == 0 {
		p.line(ifEmpty)
		return
	}
	w := tabwriter.NewWriter(p.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, header)
	for _, row := range rows {
		texts := cells(row)
		for i, text := range texts {
			texts[i] = plain(text)
		}
		fmt.Fprintln(w, strings.Join(texts, "\t"))
	}
	_ = w.Flush() // There is nowhere else to report a closed output.
}

// plain keeps a name that someone else chose from driving the terminal or breaking a table.
func plain(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

// when shows Unix seconds in local time, and nil as "never".
func when(unix *int64) string {
	if unix == nil {
		return "never"
	}
	return time.Unix(*unix, 0).Format("2006-01-02 15:04")
}

func (p printer) warn(warnings []string) {
	for _, warning := range warnings {
		p.line("!", warning)
	}
}
