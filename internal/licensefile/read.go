// Package licensefile reads licenses from a spreadsheet, and writes them to one.
package licensefile

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/sheet"
)

// File is what a spreadsheet says.
type File struct {
	Rows []licenseserver.Row
	// Ignored names the title lines, columns and sheets that were not read.
	Ignored []string
}

// UnknownPlans lists the first few plans that rows name and known lacks.
func (f File) UnknownPlans(known map[string]config.PlanLimits) []string {
	const most = 10
	unknown := []string{}
	for _, row := range f.Rows {
		if name := row.Edit.Plan; name != nil && *name != "" && len(unknown) < most && known[strings.ToLower(*name)].Name == "" && !slices.Contains(unknown, *name) {
			unknown = append(unknown, *name)
		}
	}
	return unknown
}

// Read takes CSV, TSV or xlsx. order is how to read a date such as 01/02/2027, or empty to tell from its column.
// One bad row refuses the whole file.
func Read(data []byte, order DateOrder) (file File, _ error) {
	err := sheet.Read(data, func(tables []sheet.Table) error {
		l, err := findLayout(tables)
		if err == nil {
			l.dates, err = l.settleDates(order)
		}
		if err == nil {
			file.Ignored = l.ignored
			file.Rows, err = l.readRows()
		}
		return err
	})
	if err != nil {
		return File{}, fault.New(fault.Invalid, "Nothing was imported: %s", err.Error())
	}
	return file, nil
}

// eachRow calls f for the rows below the header, and gives its error the row's line.
func (l *layout) eachRow(f func(sheet.Row) error) error {
	for row, err := range l.Rows {
		if err != nil {
			return err
		}
		// Files that were joined together repeat their header.
		if row.Line < l.firstLine || l.header != nil && reflect.DeepEqual(row.Cells, l.header) {
			continue
		}
		if err := f(row); err != nil {
			return fmt.Errorf("line %d: %w", row.Line, err)
		}
	}
	return nil
}

func (l *layout) readRows() (rows []licenseserver.Row, _ error) {
	indexOf := map[string]int{}
	add := func(line int, edit licenseserver.Edit) error {
		row := licenseserver.Row{Line: line, Holder: *edit.Email + *edit.Domain, Edit: edit}
		if i, seen := indexOf[row.Holder]; !seen {
			indexOf[row.Holder], rows = len(rows), append(rows, row)
		} else if !reflect.DeepEqual(rows[i].Edit, edit) {
			return fmt.Errorf("%s is also on line %d, with other values", row.Holder, rows[i].Line)
		}
		return nil
	}
	err := l.eachRow(func(row sheet.Row) error {
		edits, err := l.readRow(row)
		for _, edit := range edits {
			err = errors.Join(err, add(row.Line, edit))
		}
		return err
	})
	return rows, err
}
