package licensefile

import (
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/tollgate-mcp/tollgate/internal/base/textfile"
)

func bookOf(change func(*excelize.File), rows ...[]any) string {
	book := excelize.NewFile()
	for i, row := range rows {
		must(0, book.SetSheetRow("Sheet1", must(excelize.CoordinatesToCellName(1, i+1)), &row))
	}
	change(book)
	return must(book.WriteToBuffer()).String()
}

func mentions(t *testing.T, sentences []string, fragments ...string) {
	t.Helper()
	all := strings.Join(sentences, "\n")
	for _, fragment := range fragments {
		if !strings.Contains(all, fragment) {
			t.Errorf("want %s in:\n%s", fragment, all)
		}
	}
}

func TestWhatAWorkbookHidesIsReadAndTold(t *testing.T) {
	data := bookOf(func(book *excelize.File) {
		must(0, book.SetRowVisible("Sheet1", 3, false))
		must(0, book.SetColVisible("Sheet1", "B", false))
		must(0, book.MergeCell("Sheet1", "B3", "B4"))
		must(book.NewSheet("Old"))
		must(0, book.SetSheetVisible("Old", false))
	}, []any{"Email", "Status"}, []any{"a@x.com", "active"}, []any{"b@x.com", "canceled"}, []any{"c@x.com"})
	if got := result(data, Options{}); got != "endless ended ended" {
		t.Errorf("got %s, want the merged cell to end both of its rows", got)
	}
	file := must(read(data, Options{}))
	mentions(t, file.Warnings, "Line 3: the workbook hides the row", `hides the column "Status", but it is read as status`)
	mentions(t, file.Ignored, `the hidden sheet "Old"`)
}

func TestWorkbooksDateThatCannotBeReadIsNeverEndless(t *testing.T) {
	formula := bookOf(func(book *excelize.File) {
		must(0, book.SetCellFormula("Sheet1", "B2", "TODAY()+30"))
	}, []any{"Email", "Expires"}, []any{"a@x.com"})
	mentions(t, []string{result(formula, Options{})}, `line 2: the column "Expires" has a formula whose result is not in the file`)

	unnamed := bookOf(func(*excelize.File) {},
		[]any{"Email", "Zip", "Slutdato"}, []any{"a@x.com", 60601, time.Date(2030, 1, 31, 0, 0, 0, 0, time.UTC)})
	mentions(t, []string{result(unnamed, Options{})}, `the column "Slutdato" holds dates to come`)
}

func TestWhatTextDoesNotShowIsTold(t *testing.T) {
	for data, want := range map[string]string{
		"email,note\na@x.com,Caf\xe9":                    `guessed to be Windows-1252. If "Café" on line 2 looks wrong`,
		"email\na@x.com\u200b":                           `Line 2: invisible characters around the text in the column "email"`,
		"email,plan\na@x.com,p\u00adro":                  "Line 2: the plan has an invisible character",
		"email\n\u0430na@x.com":                          "Line 2: the address has letters outside ASCII",
		"Cancelled customers\nemail\na@x.com":            `headed "Cancelled customers"`,
		"email,Log\na@x.com,was refunded once":           `Line 2: the column "Log" speaks of`,
		"email,status,Refunded\na@x.com,paid,yes":        `Line 2: the column "Refunded" says that the customer has left`,
		"email,status\na@x.com,canceled\na@x.com,active": "Line 2: the same customer has another row",
	} {
		mentions(t, must(read(data, Options{})).Warnings, want)
	}
	if file := must(read(clean, Options{})); file.Warnings != nil || file.Encoding != textfile.UTF8 {
		t.Errorf("a clean file gives %q in %s, want no warnings and UTF-8", file.Warnings, file.Encoding)
	}
}
