package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"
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
func show[Body any](p printer, reply apiclient.Reply[Body], forPeople func(Body)) error {
	if !p.asJSON {
		forPeople(reply.Body)
		return nil
	}
	var indented bytes.Buffer
	if err := json.Indent(&indented, bytes.TrimSpace(reply.JSON), "", "  "); err != nil {
		return err
	}
	_, err := fmt.Fprintln(p.out, indented.String())
	return err
}

// line prints parts with a space between them.
func (p printer) line(parts ...string) { fmt.Fprintln(p.out, plain(strings.Join(parts, " "))) }

// fields takes labels and values in turn, and prints those that have a value.
func (p printer) fields(pairs ...string) {
	w := p.inColumns()
	for pair := range slices.Chunk(pairs, 2) {
		if value := pair[1]; value != "" {
			fmt.Fprintf(w, "%s\t%s\n", pair[0], plain(value))
		}
	}
	_ = w.Flush() // There is nowhere else to report a closed output.
}

// inColumns returns a writer that lines up what tabs part, once it is flushed.
func (p printer) inColumns() *tabwriter.Writer {
	const gap = 2
	return tabwriter.NewWriter(p.out, 0, 0, gap, ' ', 0)
}

// more says how to get the next page, if there is one.
func (p printer) more(nextOffset *int) {
	if nextOffset != nil {
		p.line("For more, add --offset", strconv.Itoa(*nextOffset))
	}
}

// shorten cuts text to what fits in a table's cell.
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

// table is how a list of Rows is printed.
type table[Row any] struct {
	// header has a tab between its columns.
	header string
	cells  func(Row) []string
	// ifEmpty is printed in place of a table with no rows.
	ifEmpty string
}

func (t table[Row]) print(p printer, rows []Row) {
	if len(rows) == 0 {
		p.line(t.ifEmpty)
		return
	}
	w := p.inColumns()
	fmt.Fprintln(w, t.header)
	for _, row := range rows {
		texts := t.cells(row)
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

// whenTime is when for the agent API's times.
func whenTime(t *time.Time) string {
	if t == nil {
		return when(nil)
	}
	return when(new(t.Unix()))
}

func (p printer) warn(warnings []string) {
	for _, warning := range warnings {
		p.line("!", warning)
	}
}
