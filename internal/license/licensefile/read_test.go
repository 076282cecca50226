package licensefile

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const clean = "email,plan,expires_at,monthly_calls,note\n" +
	"ana@example.com,pro,2027-01-31,5000,\"Café, São Paulo\"\n" +
	"bo@example.com,,2027-02-01,,\n"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var today = time.Date(2026, 6, 15, 12, 0, 0, 0, time.UTC)

// read turns bad rows into an error, as an import does.
func read(data string, options Options) (File, error) {
	options.Now = today
	file, err := Read([]byte(data), options)
	var problems []string
	for _, row := range file.Rows {
		if row.Problem != "" {
			problems = append(problems, fmt.Sprintf("line %d: %s", row.Line, row.Problem))
		}
	}
	if problems != nil {
		return file, fault.New(fault.Invalid, "%s", strings.Join(problems, "\n"))
	}
	return file, err
}

func edits(t *testing.T, data string) (all []licenseserver.Edit) {
	t.Helper()
	file, err := read(data, Options{})
	if err != nil {
		t.Fatalf("%q: %v", data, err)
	}
	for _, row := range file.Rows {
		all = append(all, row.Edit)
	}
	return all
}

func workbook(from1904 bool) string {
	book := excelize.NewFile()
	must(0, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
	must(0, book.SetCellValue("Sheet1", "A1", "How to fill this in"))
	must(book.NewSheet("Customers"))
	for cell, row := range map[string][]any{
		"B1": {"Our customers"},
		"B3": {"E-mail", "Plan", "Valid until", "Monthly calls", "Notes"},
		"B4": {"ana@example.com", "pro", time.Date(2027, 1, 31, 0, 0, 0, 0, time.UTC), 5000, "Café, São Paulo", "stray"},
		"B6": {"bo@example.com", nil, time.Date(2027, 2, 1, 0, 0, 0, 0, time.UTC)},
	} {
		must(0, book.SetSheetRow("Customers", cell, &row))
	}
	return must(book.WriteToBuffer()).String()
}

func TestFilesAsPeopleSaveThemReadLikeACleanOne(t *testing.T) {
	changed := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	delimited := func(by string) string { return changed(`"Café, São Paulo"`, "Café, São Paulo", ",", by) }
	want := edits(t, clean)
	if *want[0].Note != "Café, São Paulo" || **want[0].MonthlyCalls != 5000 || *want[1].MonthlyCalls != nil || want[0].ExpiresAt.Format(time.DateTime) != "2027-02-01 00:00:00" {
		t.Fatalf("the clean file gives %+v", want)
	}
	for name, data := range map[string]string{
		"BOM":             "\ufeff" + clean,
		"UTF-16":          must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(delimited("\t"))),
		"Windows-1252":    must(charmap.Windows1252.NewEncoder().String(delimited(";"))),
		"CRLF":            changed("\n", "\r\n"),
		"CR":              strings.TrimSuffix(changed("\n", "\r"), "\r"),
		"sep":             "sep=|\n" + delimited("|"),
		"title":           "Emails\nExported by ops@example.com, 1/2/2026\nops@example.com\n\n" + delimited(";"),
		"empty rows":      changed("\n", "\n,,,,\n\n"),
		"extra columns":   "Name,Email,Company domain,plan,expires_at,monthly_calls,note,Seats,\nA,ana@example.com,example.com,pro,2027-01-31,5000,\"Café, São Paulo\",1,\nB,bo@example.com,,,2027-02-01",
		"headers":         changed("email", "Email Address", "plan", " PLAN ", "expires_at", "Expires (UTC)", "monthly_calls", "Calls per month", "note", "Comments"),
		"names":           changed("ana@example.com", `"Lima, Ana" <Ana@Example.COM>`, "bo@example.com", "Bo Ek <bo@example.com>"),
		"spaces":          changed("ana@example.com,", "\u200b mailto:ana@example.com\u00a0, ", `,"Café`, `, "Café`),
		"other headers":   changed("email", "Billing email", "expires_at", "Subscription End Date"),
		"second columns":  changed("note\n", "note,Remarks,Email 2\n", "Paulo\"\n", "Paulo\",x,z@example.com\n"),
		"midnight":        changed("2027-01-31", "2027-01-31 00:00:00", "ana@example.com", "“ana@example.com”"),
		"numbers":         changed("5000", `"5,000"`),
		"joined twice":    clean + clean,
		"day first":       changed("2027-01-31", "31.01.2027", "2027-02-01", "01.02.2027"),
		"month first":     changed("2027-01-31", "1/31/27", "2027-02-01", "2/1/27"),
		"workbook":        workbook(false),
		"Mac workbook":    workbook(true),
		"Excel's numbers": changed("2027-01-31", "46418", "2027-02-01", "46419", "5000", "5000.0"),
	} {
		if got := edits(t, data); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}

func TestBareListsOfAddresses(t *testing.T) {
	for _, data := range []string{
		"ana@example.com\nbo@example.com", "Beta testers\n\n ANA@example.com,\nbo@example.com;\n", "ana@example.com; bo@example.com", "E-mail\nana@example.com\nbo@example.com",
		`"Lima, Ana" <ana@example.com>, Bo <bo@example.com>`, "Lima, Ana <ana@example.com>\nbo@example.com <bo@example.com>",
	} {
		if got := edits(t, data); len(got) != 2 || *got[0].Email != "ana@example.com" || *got[1].Email != "bo@example.com" || got[0].Plan != nil {
			t.Errorf("%q: got %+v, want Ana and Bo with no plan", data, got)
		}
	}
}

func TestDatesInTheirUsualSpellings(t *testing.T) {
	for want, spellings := range map[string][]string{
		"2027-09-04T00:00:00Z": {"2027-09-03", "2027/9/3", "20270903", "3 September 2027", "Sep 3, 2027", "03-SEP-27", "Friday, 3rd of Sept. 2027", "46633", "1820016000"},
		"2027-09-03T14:30:00Z": {"2027-09-03 14:30", "2027-09-03T14:30:00Z", "2027-09-03T16:30:00.000+02:00", "Sep 3, 2027 at 2:30 pm", "2027-09-03 09:30:00 -0500", "46633.604166667"},
		"2027-03-04T00:00:00Z": {"3/3/2027"},
		"0001-01-01T00:00:00Z": {"", "Never", "n/a", "-"},
	} {
		for _, text := range spellings {
			if got, err := ParseExpiry(text); err != nil || got.Format(time.RFC3339) != want {
				t.Errorf("%q: got %v, %v; want %s", text, got, err, want)
			}
		}
	}
	for _, text := range []string{"2027", "30", "2027-02-30", "13/13/2027", "1/2/2027", "2027-09-03 25:00", "soon", "Sep 2027", "1820016000000"} {
		if got, err := ParseExpiry(text); err == nil {
			t.Errorf("%q became %v, want a refusal", text, got)
		}
	}
}

func TestGivenDateOrderSettlesAnOpenColumn(t *testing.T) {
	for order, month := range map[DateOrder]time.Month{DayFirst: time.February, MonthFirst: time.January} {
		if file, err := read("email,expires\na@example.com,01/02/2027", Options{DateOrder: order}); err != nil || file.Rows[0].Edit.ExpiresAt.Month() != month {
			t.Errorf("%s: got %+v, %v; want an end in %s", order, file, err, month)
		}
	}
}

func TestRefusalsNameTheLineAndTheCause(t *testing.T) {
	for data, want := range map[string]string{
		"":                   "no addresses",
		"name,plan\nAna,pro": "no addresses",
		"sep=;\nemail;note\na@x.com;\"two\nlines\"\n\nb.x.com;": `line 6: email "b.x.com"`,
		"a.x.com\nb@x.com":                                      `line 1: "a.x.com"`,
		"Ana,a@x.com,pro":                                       "needs a header",
		"email,Valid until\na@x.com,01/02/2027":                 `column "Valid until", such as "01/02/2027" on line 2, could have their day or their month first. Say which with date_order: dmy or mdy`,
		"email,expires\na@x.com,13/01/2027\nb@x.com,01/13/2027": "line 3: \"01/13/2027\" in the column \"expires\" has day and month the other way round",
		"email,expires\na@x.com,Jan 5, 2027":                    "line 2: it has more cells than the header",
		"email,monthly calls\na@x.com,1.5":                      `line 2: "1.5" in the column "monthly calls" is not a whole number`,
		"Contact,Domain,Seats\nana@x.com,x.com,1":               "an address in a column that is not read",
		"email\nana@gmail":                                      `line 2: domain "gmail"`,
		"email\na\u200bna@x.com":                                "line 2: email",
		"email,status\na@x.com,dormant":                         `"dormant" in the column "status" is not a known status. Say what it means with status: "dormant=active"`,
		"email,Order Status\na@x.com,processing":                "not a known status",
		"email,State\na@x.com,dormant":                          "not a known status",
		"email,status\na@x.com,-1":                              "not a known status",
		"email,status\na@x.com,🔴":                               "not a known status",
		"email,Refunded\na@x.com,maybe":                         "is not yes, no, a date or an amount",
		"email,Canceled At\na@x.com,last week":                  "is not a date",
		"email,expires\na@x.com,#N/A":                           "is not a date",
		"email,expires\na@x.com,0":                              "is not a date",
		"email,status,Current Period End\na@x.com,active,":      `"Current Period End" is empty, so the license would never end`,
		"email,Cancel At Period End\na@x.com,true":              "has no date for that",
		"email,Slutdato\na@x.com,2027-01-31":                    `"Slutdato=expires_at" or "Slutdato=ignore"`,
		"Kunde;Paket\na@x.com;Gold":                             `none of the columns ["Kunde" "Paket"]`,
		"email,expires\na@x.com,2020-01-31\na@x.com,":           "line 3: a@x.com is also on line 2",
		"Name,Email\nAna,a@x.com\nCancelled,\nBo,b@x.com":       `line 3: "Cancelled" looks like a heading`,
		"email,plan\na@x.com,pro\nA@x.com,free":                 "line 3: a@x.com is also on line 2",
		"email,note\na@x.com,\"open\nb@x.com,\"closed\"":        "line 2: a quote is opened and not closed",
		"email,Work email\na@x.com,b@x.com":                     "both look like email",
		"email\n\"a@x.com, B <b@x.com>\"":                       "line 2",
		"PK\x03\x04broken":                                      ".xlsx",
		"\xd0\xcf\x11\xe0old":                                   ".xls file",
	} {
		if _, err := read(data, Options{}); !fault.Is(err, fault.Invalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", data, err, want)
		}
	}
}

func TestWhatIsNotReadIsReported(t *testing.T) {
	file := must(read("Customers\nName,Email,Renews\nAna,ana@example.com,2027-01-01", Options{}))
	const want = `line 1, the column "Name", ` +
		`the column "Renews" (so new licenses never expire; name it expires_at if they end then)`
	if got := strings.Join(file.Ignored, ", "); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestExportReadsBackTheSameAndHoldsNoFormula(t *testing.T) {
	random := rand.New(rand.NewPCG(13, 14))
	text := func() string {
		pieces, built := []string{"=", "+", "-", "@", "'", `"`, ",", ";", "\t", "\n", " ", "é", "SUM(A1)", "sep=;", "email"}, ""
		for range random.IntN(5) {
			built += pieces[random.IntN(len(pieces))]
		}
		return strings.TrimSpace(built)
	}
	licenses := make([]store.License, 2000)
	for i := range licenses {
		l := store.License{
			Email: fmt.Sprintf("%c%d@example.com", "=+-'a"[random.IntN(5)], i), Plan: text(), Note: text(), Suspended: i%3 == 0,
			ExpiresAt:    []time.Time{{}, time.Unix(0, 0).UTC(), time.Unix(1820016000, 0).UTC(), time.Unix(random.Int64N(1<<33), 0).UTC()}[random.IntN(4)],
			MonthlyCalls: []*int64{nil, new(int64(0)), new(random.Int64())}[random.IntN(3)], Workspaces: [][]string{nil, {}, {"-a", "none"}}[random.IntN(3)],
		}
		if i%5 == 0 {
			l.Email, l.Domain, l.Seats = "", fmt.Sprintf("d%d.example", i), int64(1+i)
		}
		licenses[i] = l
	}
	data := Write(licenses)
	for i, row := range must(read(string(data), Options{})).Rows {
		e := row.Edit
		got := store.License{Email: *e.Email, Domain: *e.Domain, Plan: *e.Plan, Note: *e.Note, Suspended: *e.Suspended, ExpiresAt: *e.ExpiresAt, MonthlyCalls: *e.MonthlyCalls, Workspaces: *e.Workspaces}
		if e.Seats != nil {
			got.Seats = *e.Seats
		}
		if !reflect.DeepEqual(got, licenses[i]) {
			t.Fatalf("%+v\ncame back as %+v", licenses[i], got)
		}
	}
	for _, delimiter := range []rune{',', ';', '\t'} {
		reader := csv.NewReader(bytes.NewReader(data))
		reader.Comma, reader.LazyQuotes, reader.FieldsPerRecord = delimiter, true, -1
		for _, cell := range slices.Concat(must(reader.ReadAll())...) {
			cell = strings.TrimSpace(cell)
			if cell != "" && strings.ContainsAny(cell[:1], "=+-@") {
				t.Fatalf("split at %q, the cell %q would run", delimiter, cell)
			}
		}
	}
}

func FuzzReadGivesRowsOrARefusal(f *testing.F) {
	for _, seed := range []string{clean, "sep=;\n\"A\" <a@x.com>;b@x.com", "domain\tseats\tuntil\nx.com\t1'000\t1/13/27 1:00 pm"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := Read(data, Options{})
		if err != nil && (!fault.Is(err, fault.Invalid) || file.Rows != nil) {
			t.Fatalf("got %v with %d rows, want an invalid file and no rows", err, len(file.Rows))
		}
		for _, row := range file.Rows {
			if (row.Holder == "") == (row.Problem == "") || row.Line < 1 {
				t.Fatalf("got %+v, want a line, and either a holder or a problem", row)
			}
		}
	})
}

func TestWorkbookWithTwoListsIsRefused(t *testing.T) {
	book := excelize.NewFile()
	must(book.NewSheet("Cancelled"))
	for _, name := range book.GetSheetList() {
		must(0, book.SetSheetCol(name, "A1", &[]string{"Email", name + "@example.com"}))
	}
	if _, err := Read(must(book.WriteToBuffer()).Bytes(), Options{}); err == nil || !strings.Contains(err.Error(), `["Sheet1" "Cancelled"]`) {
		t.Errorf("got %v, want both sheets named", err)
	}
}
