// Package licensefile reads licenses from a spreadsheet, and writes them to one.
//
// A file may be Tollgate's own export, a list that an administrator keeps, or what a shop exports. [Read] goes through
// it in these steps:
//
//  1. Find the table and its header (layout.go), and what each column is (header.go, mapping.go).
//  2. Go through the cells once, to settle what the header leaves open, such as the order of dates (study.go).
//  3. Read each row (row.go): who it is for (holder.go), whether they are still a customer (standing.go, search.go),
//     and when their license ends (end.go).
//  4. Keep one row for each holder (roster.go), and say what was not read or may surprise (report.go).
//
// Where a guess could give access to someone who has left, or for ever, the row or the file is refused instead.
package licensefile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/textfile"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/license/sheet"
)

// Options settle what a file leaves open.
type Options struct {
	Mapping
	// DateOrder is how to read a date such as 01/02/2027, or empty to tell from the file.
	DateOrder DateOrder
	// Now tells a subscription that is over from one that runs.
	Now time.Time
}

// File is what a spreadsheet says.
type File struct {
	// Rows holds the bad ones too, each with its Problem, so that an import can name them with those that it finds.
	Rows []licenseserver.Row
	// Ignored names the title lines, columns and sheets that were not read.
	Ignored []string
	// Skipped names the first rows that give no license and are no fault, and SkippedCount counts them all.
	Skipped      []string
	SkippedCount int
	// Warnings tell what the person may not expect, or could not see.
	Warnings []string
	// Encoding is empty for a workbook.
	Encoding textfile.Encoding
	// Columns says what each column was read as.
	Columns []Column
	// Plans and Statuses are the different plan names and status words that the file has.
	Plans, Statuses []Value
}

// UnknownPlans lists the first few plans that rows name, but that are not among the known ones.
func (f File) UnknownPlans(known map[string]config.PlanLimits) []string {
	const most = 10
	unknown := []string{}
	for _, row := range f.Rows {
		name := valueOf(row.Edit.Plan)
		_, isKnown := known[strings.ToLower(name)]
		if name == "" || isKnown || slices.Contains(unknown, name) {
			continue
		}
		unknown = append(unknown, name)
		if len(unknown) == most {
			break
		}
	}
	return unknown
}

// Read takes CSV, TSV or xlsx. An error is about the file as a whole; the File then has no rows, but has
// the columns if they were found, so that they can be mapped.
func Read(data []byte, options Options) (File, error) {
	var file File
	err := sheet.Read(data, func(document sheet.Document) error { return readDocument(&file, document, options) })
	if err != nil {
		return file, fault.New(fault.Invalid, "Nothing was imported: %s", err.Error())
	}
	return file, nil
}

// readDocument fills in as much of file as it gets to.
func readDocument(file *File, document sheet.Document, options Options) error {
	file.Encoding = document.Encoding
	found, err := findLayout(document.Tables, options.Mapping)
	if err != nil {
		return err
	}

	r := &reader{layout: found, Options: options, encoding: document.Encoding}
	err = r.prepare()
	file.Columns = r.listColumns() // They are wanted after an error too.
	if err != nil {
		return err
	}
	if err := r.readRows(file); err != nil {
		return err
	}

	file.Ignored = r.listIgnored(document)
	file.Warnings = r.listWarnings()
	file.Plans = r.planNames.list
	file.Statuses = r.statusWords.list
	return nil
}

// reader turns one table into licenses.
type reader struct {
	*layout
	Options
	encoding textfile.Encoding

	// The fields from here on are set by prepare, before any row becomes a license.

	// profiles are by column.
	profiles []profile
	dates    dateReader
	// orderProof is the date that showed the order of day and month, if the file had to show it.
	orderProof sample
	// export is set for Tollgate's own export, in which an empty date means "never" and notes are only notes.
	export bool
	// hasPostalAddress is set if there are columns such as "City", beside which a "State" is likely to be a place.
	hasPostalAddress bool
	// shopColumns and shopWords are set if the headers, or the status words, are ones that only a shop would write.
	shopColumns, shopWords bool
	// needsStatus is set if a row without a status is not a customer's.
	needsStatus bool
	// unreadDates is set if no column gives the end, but one that is not read has dates that might.
	unreadDates bool
	// noDateIsNoEnd is set if a live row with no date plainly has no end.
	noDateIsNoEnd bool
	// unsearched holds the columns that are not searched for words of leaving.
	unsearched map[int]bool
	// reasons holds the columns of free text, such as "Cancellation Reason", and amounts those of money.
	reasons, amounts map[int]bool
	// contents says, by column, how much a word of leaving counts there.
	contents map[int]content

	// The fields from here on gather what the rows show.

	remarks                licenseserver.Remarks
	planNames, statusWords values
	// guessedText is the first cell that would look wrong if the encoding had been guessed wrongly.
	guessedText sample
}

var postalAddress = regexp.MustCompile(`city|zip|postal|postcode|street|country|ciudad|cidade|citta|ville`)

// prepare settles all that holds for the file as a whole.
func (r *reader) prepare() error {
	if err := r.check(r.Mapping); err != nil {
		return err
	}
	r.export = r.isExport()
	headerWords := fold(strings.Join(r.header, " "), " ")
	r.hasPostalAddress = postalAddress.MatchString(headerWords)

	if err := r.study(); err != nil {
		return err
	}
	if err := r.settleDates(); err != nil {
		return err
	}
	if err := r.checkUnreadDates(); err != nil {
		return err
	}

	if r.has(expiresAt) {
		r.noDateIsNoEnd = filledOnLeaving.MatchString(r.lettersAt(r.columnOf(expiresAt)))
	} else {
		r.noDateIsNoEnd = !r.unreadDates
	}
	r.classifyColumns()
	return nil
}

func (r *reader) classifyColumns() {
	r.unsearched = map[int]bool{}
	r.reasons = map[int]bool{}
	r.amounts = map[int]bool{}
	r.contents = map[int]content{}
	for column, name := range r.header {
		f := r.fieldAt(column)
		r.reasons[column] = namesReason.MatchString(lettersOf(name))
		r.amounts[column] = f == amount || namesAmount.MatchString(name)
		r.contents[column] = contentOf(f, name)

		// Of the columns that are read, only notes and plans can hold a word of leaving that is not read as one.
		// Of the others, any can, unless it is about something else.
		if f == "" {
			r.unsearched[column] = isUnrelated(name) || r.reasons[column]
		} else {
			r.unsearched[column] = f != note && f != plan
		}
	}
}

func (r *reader) readRows(file *File) error {
	licenses := newRoster(r.Now, &r.remarks)
	bad := r.mistypedTitles()
	err := r.eachRow(func(row sheet.Row) bool {
		r.noteUnseen(row)
		found, err := r.readRow(row)
		if reason, isSkip := errors.AsType[skip](err); isSkip {
			file.skip(row.Line, reason)
		} else if err != nil {
			bad = append(bad, licenseserver.Row{Line: row.Line, Problem: err.Error()})
		}
		for _, license := range found {
			licenses.add(license)
		}
		// Reading stops at one bad row more than an import names, which shows that there are more.
		return len(bad) <= licenseserver.MaxProblems
	})
	if err != nil {
		return err
	}
	file.Rows = licenses.with(bad)
	return nil
}

// mistypedTitles finds the lines above a bare list that were meant as part of it.
func (r *reader) mistypedTitles() (bad []licenseserver.Row) {
	if r.header != nil {
		return nil
	}
	for _, title := range r.titles {
		if text := textOf(title); mistypedAddress.MatchString(text) {
			problem := fmt.Sprintf("%.80q is not an address like ana@example.com", text)
			bad = append(bad, licenseserver.Row{Line: title.Line, Problem: problem})
		}
	}
	return bad
}

func (f *File) skip(line int, reason skip) {
	f.SkippedCount++
	if f.SkippedCount <= maxListed {
		f.Skipped = append(f.Skipped, fmt.Sprintf("line %d: %.200s", line, reason))
	}
}
