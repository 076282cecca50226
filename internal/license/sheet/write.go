package sheet

import (
	"bytes"
	"encoding/csv"
	"iter"
	"regexp"
	"strings"
	"unicode/utf8"
)

// A spreadsheet runs a cell as a formula if it starts with one of certain signs, but shows it as text if an apostrophe
// comes first. So writing puts an apostrophe there as a guard, and reading takes it away.
const (
	// cellStart also matches after a semicolon, a tab or a line end, since a spreadsheet may split the file at those.
	cellStart = `(^|[;\t\n])`
	// risky also matches an apostrophe. A real one is thus doubled, and reading undoes writing exactly.
	risky = `([ "]*[=+\-@＝＋－＠'])`
)

var (
	unguarded = regexp.MustCompile(cellStart + risky)
	guarded   = regexp.MustCompile(cellStart + `'` + risky)
)

const byteOrderMark = "\ufeff"

func guard(cell string) string { return unguarded.ReplaceAllString(cell, "$1'$2") }

func unguard(cell string) string {
	if !strings.Contains(cell, "'") {
		return cell // Most cells have none, and are spared the pattern.
	}
	return guarded.ReplaceAllString(cell, "$1$2")
}

// CSV writes rows so that no cell can run as a formula. It changes the cells that it is given.
func CSV(rows iter.Seq[[]string]) []byte {
	var file bytes.Buffer
	writer := csv.NewWriter(&file)
	for cells := range rows {
		for i, cell := range cells {
			cells[i] = guard(cell)
		}
		_ = writer.Write(cells) // Writing to a buffer cannot fail.
	}
	writer.Flush()

	// Excel takes a file for UTF-8 only if it is marked so.
	isASCII := utf8.RuneCount(file.Bytes()) == file.Len()
	if isASCII {
		return file.Bytes()
	}
	return append([]byte(byteOrderMark), file.Bytes()...)
}
