package sheet

import (
	"bytes"
	"encoding/csv"
	"iter"
	"regexp"
	"strings"
	"unicode/utf8"
)

// A spreadsheet runs a cell that starts with one of these signs, and shows it as text after an apostrophe. One that
// splits at semicolons or tabs starts cells after those too. A real apostrophe there is doubled, so that reading undoes writing exactly.
const (
	cellStart = `(^|[;\t\n])`
	risky     = `([ "]*[=+\-@＝＋－＠'])`
)

var (
	unguarded = regexp.MustCompile(cellStart + risky)
	guarded   = regexp.MustCompile(cellStart + `'` + risky)
)

func unguard(cell string) string {
	if !strings.Contains(cell, "'") {
		return cell
	}
	return guarded.ReplaceAllString(cell, "$1$2")
}

// CSV writes rows so that no cell can run as a formula.
func CSV(rows iter.Seq[[]string]) []byte {
	var file bytes.Buffer
	w := csv.NewWriter(&file)
	for cells := range rows {
		for i, cell := range cells {
			cells[i] = unguarded.ReplaceAllString(cell, "$1'$2")
		}
		_ = w.Write(cells) // A buffer takes all.
	}
	w.Flush()
	// Excel takes a file for UTF-8 only if it is marked so.
	if utf8.RuneCount(file.Bytes()) < file.Len() {
		return append([]byte("\ufeff"), file.Bytes()...)
	}
	return file.Bytes()
}
