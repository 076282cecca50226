// Package licensefile reads licenses from a spreadsheet, and writes them to one.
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
	Encoding        textfile.Encoding
	Columns         []Column
	Plans, Statuses []Value
}

// UnknownPlans lists the first few plans that rows name and known lacks.
func (f File) UnknownPlans(known map[string]config.PlanLimits) []string {
	const most = 10
	unknown := []string{}
	for _, row := range f.Rows {
		name := valueOf(row.Edit.Plan)
		_, isKnown := known[strings.ToLower(name)]
		if name != "" && !isKnown && len(unknown) < most && !slices.Contains(unknown, name) {
			unknown = append(unknown, name)
		}
	}
	return unknown
}

// Read takes CSV, TSV or xlsx. An error is about the file as a whole; the File then has no rows, but has
// the columns if they were found, so that they can be mapped.
func Read(data []byte, options Options) (file File, _ error) {
	err := sheet.Read(data, func(document sheet.Document) error {
		file.Encoding = document.Encoding
		l, err := findLayout(document.Tables, options.Mapping)
		if err != nil {
			return err
		}
		r := &reader{layout: l, Options: options, encoding: document.Encoding}
		err = r.prepare()
		file.Columns = r.listColumns()
		if err != nil {
			return err
		}
		if err := r.readRows(&file); err != nil {
			return err
		}
		file.Ignored = r.listIgnored(document)
		file.Warnings = r.listWarnings()
		file.Plans = r.planNames.list
		file.Statuses = r.statusWords.list
		return nil
	})
	if err != nil {
		return file, fault.New(fault.Invalid, "Nothing was imported: %s", err.Error())
	}
	return file, nil
}

// reader turns one table into licenses.
type reader struct {
	*layout
	Options
	encoding textfile.Encoding

	// These are settled before any row becomes a license.
	profiles   []profile
	dates      dateReader
	orderProof sample
	// export is set for Tollgate's own, whose empty date means "never" and whose notes are only notes.
	export                 bool
	hasPostalAddress       bool
	shopColumns, shopWords bool
	// needsStatus is set if a row without one is not a customer's.
	needsStatus bool
	unreadDates bool
	// noDateIsNoEnd is set if a live row with no date plainly has no end.
	noDateIsNoEnd bool
	// By column: those that are not searched for words of leaving, those of any text, and those of money.
	unsearched, reasons, amounts map[int]bool
	contents                     map[int]content

	// These gather what the rows show.
	remarks                licenseserver.Remarks
	planNames, statusWords values
	guessedText            sample
}

var postalAddress = regexp.MustCompile(`city|zip|postal|postcode|street|country|ciudad|cidade|citta|ville`)

func (r *reader) prepare() error {
	if err := r.check(r.Mapping); err != nil {
		return err
	}
	r.export = r.isExport()
	r.hasPostalAddress = postalAddress.MatchString(fold(strings.Join(r.header, " "), " "))
	if err := r.study(); err != nil {
		return err
	}
	if err := r.settleDates(); err != nil {
		return err
	}
	if err := r.checkUnreadDates(); err != nil {
		return err
	}
	r.noDateIsNoEnd = !r.unreadDates
	if r.has(expiresAt) {
		r.noDateIsNoEnd = filledOnLeaving.MatchString(lettersOf(r.header[r.columns[expiresAt][0]]))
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
		isAside := f == "" && (isUnrelated(name) || r.reasons[column])
		r.unsearched[column] = isAside || (f != "" && f != note && f != plan)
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
		// One more than are named shows that there are more.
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
	for _, title := range r.titles {
		if text := textOf(title); r.header == nil && mistypedAddress.MatchString(text) {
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
