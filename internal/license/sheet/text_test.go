package sheet

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// rowsIn returns the rows of a table up to its first error.
func rowsIn(table Table) (rows []Row, _ error) {
	for row, err := range table.Rows {
		if err != nil {
			return rows, err
		}
		rows = append(rows, row)
	}
	return rows, nil
}

// firstTable reads a file's first table. For text, that is the one split at commas.
func firstTable(data []byte) (rows []Row, _ error) {
	err := Read(data, func(document Document) (err error) {
		rows, err = rowsIn(document.Tables[0])
		return err
	})
	return rows, err
}

// show writes rows as 1[a|b] 2[c], where the numbers are their lines.
func show(rows []Row) string {
	var shown []string
	for _, row := range rows {
		shown = append(shown, fmt.Sprintf("%d[%s]", row.Line, strings.Join(row.Cells, "|")))
	}
	return strings.Join(shown, " ")
}

func TestTextIsSplitIntoCellsOnTheLinesThatAnEditorShows(t *testing.T) {
	for name, tt := range map[string]struct{ text, want string }{
		"plain":                  {"a,b\nc,d", "1[a|b] 2[c|d]"},
		"Windows line ends":      {"a,b\r\nc,d\r\n", "1[a|b] 2[c|d]"},
		"empty rows":             {"\na\n , \nb", "2[a] 4[b]"},
		"empty cells":            {",a,", "1[|a|]"},
		"spaces":                 {` a , "b" `, "1[a|b]"},
		"a quoted delimiter":     {`"a,b",c`, "1[a,b|c]"},
		"a doubled quote":        {`"say ""hi""",b`, `1[say "hi"|b]`},
		"a quoted line break":    {"\"a\nb\",c\nd", "1[a\nb|c] 3[d]"},
		"a quote within":         {`5" disk,b`, `1[5" disk|b]`},
		"a name, and an address": {`"Lima, Ana" <ana@example.com>,b`, `1["Lima, Ana" <ana@example.com>|b]`},
		"a declared delimiter":   {"sep=:\na:b,c", "2[a|b,c]"},
		"a byte order mark":      {"\ufeffa,b", "1[a|b]"},
	} {
		rows, err := firstTable([]byte(tt.text))
		if got := show(rows); got != tt.want || err != nil {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, tt.want)
		}
	}
}

func TestTextIsOfferedSplitAtEachUsualDelimiter(t *testing.T) {
	var got []string
	err := Read([]byte("a,b;c\td"), func(document Document) error {
		for _, table := range document.Tables {
			rows, err := rowsIn(table)
			if err != nil {
				return err
			}
			got = append(got, show(rows))
		}
		return nil
	})
	want := []string{"1[a|b;c\td]", "1[a,b|c\td]", "1[a,b;c|d]"}
	if !slices.Equal(got, want) || err != nil {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestFileThatCannotBeReadSaysWhy(t *testing.T) {
	for name, tt := range map[string]struct{ data, want string }{
		"an open quote":             {"a\n\"b\nc", "line 2: a quote is opened and not closed"},
		"closed by a later row":     {"a\n\"b\n\"c\",d", "line 2: a quote is opened and not closed"},
		"an old workbook":           {compoundFileSignature + "rest", "an old .xls file"},
		"an archive that is broken": {zipSignature + "rest", "no .xlsx workbook that can be read"},
	} {
		_, err := firstTable([]byte(tt.data))
		if err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s: got %v, want an error with %q", name, err, tt.want)
		}
	}
}

func TestInvisibleCharactersAtACellsEndsAreDroppedAndNoted(t *testing.T) {
	rows, err := firstTable([]byte(" a ,\u200bb\u200e,c\u200bd"))
	if got, want := show(rows), "1[a|b|c\u200bd]"; got != want || err != nil {
		t.Fatalf("got %+q, %v; want %+q", got, err, want)
	}
	if got, want := rows[0].Cleaned, []int{1}; !slices.Equal(got, want) {
		t.Errorf("the cleaned columns are %v, want %v", got, want)
	}
}

func TestWrittenCellCannotRunAndIsReadBackTheSame(t *testing.T) {
	for cell, want := range map[string]string{
		"plain":    "plain\n",
		"a=b":      "a=b\n",
		"=1+1":     "'=1+1\n",
		"+1":       "'+1\n",
		"-1":       "'-1\n",
		"@SUM(A1)": "'@SUM(A1)\n",
		"a;=1":     "a;'=1\n",
		"a\t =1":   "a\t' =1\n",
		"a\n=1":    "\"a\n'=1\"\n",
		"'=1":      "''=1\n",
		"it's":     "it's\n",
		"＝1":       "\ufeff'＝1\n",
		"Café":     "\ufeffCafé\n",
	} {
		written := CSV(slices.Values([][]string{{cell}}))
		if string(written) != want {
			t.Errorf("%q is written as %q, want %q", cell, written, want)
		}
		rows, err := firstTable(written)
		if got := show(rows); got != "1["+cell+"]" || err != nil {
			t.Errorf("%q is read back as %q, %v; want it unchanged", cell, got, err)
		}
	}
}
