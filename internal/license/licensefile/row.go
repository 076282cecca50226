package licensefile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/license/sheet"
)

// noWorkspaces stands for an empty list, since an empty cell opens all.
const noWorkspaces = "(none)"

// readRow returns one license or, from a bare list, one for each address on the line.
func (r *reader) readRow(row sheet.Row) ([]licenseserver.Row, error) {
	if r.header == nil {
		return r.readBareRow(row)
	}

	// A total may have any cells. In another row, bad cells are named first, since they may be why the holder is bad.
	license, holderErr := r.readHolder(row)
	if errors.Is(holderErr, skipSummary) {
		return nil, holderErr
	}
	if err := r.checkCells(row); err != nil {
		return nil, err
	}
	if holderErr != nil {
		return nil, holderErr
	}

	s, err := r.readStanding(row)
	if err != nil {
		return nil, err
	}
	if r.needsStatus && s.saysNothing() {
		return nil, skipNoStatus
	}
	if err := r.settleEnd(&license, row, s); err != nil {
		return nil, err
	}
	license.Edit.Suspended = r.suspension(s)
	if err := r.readTerms(&license.Edit, row); err != nil {
		return nil, err
	}
	return []licenseserver.Row{license}, nil
}

func (r *reader) readBareRow(row sheet.Row) (licenses []licenseserver.Row, _ error) {
	if row.Uncalculated != nil {
		return nil, r.uncalculated(row.Uncalculated[0])
	}
	addresses, err := addressesIn(row)
	if err != nil {
		return nil, err
	}
	for _, person := range addresses {
		license := r.newLicense(row.Line, person, "")
		license.Edit.Plan = r.readPlan(row)
		licenses = append(licenses, license)
	}
	return licenses, nil
}

// checkCells refuses a row whose cells are not what they seem.
func (r *reader) checkCells(row sheet.Row) error {
	beyondHeader := row.Cells[min(len(r.header), len(row.Cells)):]
	isText := r.Sheet == ""
	if isText && strings.Join(beyondHeader, "") != "" {
		return errors.New("it has more cells than the header. Put quotes around a value that holds the delimiter")
	}
	if i := slices.IndexFunc(row.Uncalculated, r.reads); i >= 0 {
		return r.uncalculated(row.Uncalculated[i])
	}
	return nil
}

func (r *reader) uncalculated(column int) error {
	return fmt.Errorf("%s has a formula whose result is not in the file. "+
		"Open the workbook in a spreadsheet, and save it again", r.title(column))
}

// suspension returns whether the row suspends the license or lifts a suspension, or nil if it does neither.
// A shop's "active" lifts none, since the shop does not know why an administrator has suspended someone.
func (r *reader) suspension(s standing) *bool {
	switch {
	case s.said[suspended]:
		return new(true)
	case s.live() && !s.said[left] && !r.fromShop():
		return new(false)
	}
	return nil
}

// readTerms sets the fields that the file has. An empty cell clears its field.
func (r *reader) readTerms(edit *licenseserver.Edit, row sheet.Row) error {
	count, err := parseCount(r.cell(row, seats))
	if err != nil {
		return r.cellError(row, r.columnOf(seats), err)
	}
	// One seat beside an email says nothing. Any other number there is kept, so that the import refuses it.
	isOnePerson := *edit.Domain == "" && valueOf(count) == 1
	if count != nil && !isOnePerson {
		edit.Seats = count
	}

	if r.has(monthlyCalls) {
		calls, err := parseCount(r.cell(row, monthlyCalls))
		if err != nil {
			return r.cellError(row, r.columnOf(monthlyCalls), err)
		}
		edit.MonthlyCalls = &calls
	}
	if r.has(workspaces) {
		slugs := parseWorkspaces(r.cell(row, workspaces))
		edit.Workspaces = &slugs
	}
	if r.has(note) {
		edit.Note = new(r.cell(row, note))
	}
	edit.Plan = r.readPlan(row)
	return nil
}

// readPlan returns the row's plan, or nil if neither the file nor the mapping gives one.
func (r *reader) readPlan(row sheet.Row) *string {
	inFile := r.cell(row, plan)
	readAs, isMapped := r.planOf(inFile)
	r.planNames.add(cmp.Or(inFile, NoPlan), readAs)
	if !isMapped && !r.has(plan) {
		return nil
	}
	return &readAs
}

// parseWorkspaces returns nil for all workspaces, and an empty list for none.
func parseWorkspaces(text string) []string {
	text = strings.ToLower(text)
	switch text {
	case "", "*", "all", "-":
		return nil
	case noWorkspaces, "none":
		return []string{}
	}
	return strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(",;| \t\n", r) })
}
