package cli

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/license/licensefile"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

func importLicensesCommand(f *flags) *cobra.Command {
	const short = "Create or change licenses from CSV, TSV or xlsx; - is stdin"
	var (
		dryRun                   bool
		dateOrder                string
		columns, plans, statuses []string
	)
	cmd := managing(f, "import FILE", short, func(r remote) error {
		query := url.Values{"column": columns, "plan": plans, "status": statuses}
		query.Set("dry_run", strconv.FormatBool(dryRun))
		if dateOrder != "" {
			query.Set("date_order", dateOrder)
		}
		return importLicenses(r, query)
	})
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "only say what would change")
	cmd.Flags().StringVar(&dateOrder, "date-order", "",
		"the date_order option: `dmy` or mdy, for dates such as 01/02/2027")
	cmd.Flags().StringArrayVar(&columns, "column", nil,
		"read a column as a field: `HEADER=FIELD`, with one of "+strings.Join(licensefile.Fields(), ", "))
	cmd.Flags().StringArrayVar(&plans, "plan", nil,
		"give a plan for a name in the file: `NAME=PLAN`; the name (none) is for the rows without one")
	cmd.Flags().StringArrayVar(&statuses, "status", nil,
		"say what a status means: `WORD=MEANING`, with one of "+strings.Join(licensefile.Meanings(), ", "))
	return cmd
}

func importLicenses(r remote, query url.Values) error {
	_, data, err := readInput(r.cmd, r.args[0])
	if err != nil {
		return err
	}
	path := api.LicensesPath + "/import?" + query.Encode()
	body := &upload{Reader: bytes.NewReader(data)}
	stopReporting := body.report(r.cmd.ErrOrStderr())
	reply, err := apiclient.SendBytes[api.ImportResult](r.ctx, r.Client, http.MethodPost, path, body)
	stopReporting()
	if err != nil {
		return err
	}
	return show(r.printer, reply, r.imported)
}

func (p printer) imported(result api.ImportResult) {
	p.line(fmt.Sprintf("%d created, %d updated, %d unchanged", result.Created, result.Updated, result.Unchanged))
	for _, update := range result.Updates {
		p.line(" ", update)
	}
	p.line(fmt.Sprintf("Ended: %d. With access and no end: %d, no plan: %d, unlimited calls: %d",
		result.Ended, result.NoEnd, result.NoPlan, result.Unlimited))
	if read := columnsRead(result.Columns); read != "" {
		p.line("Read:", read)
	}
	if len(result.UnknownPlans) > 0 {
		p.line("Plans that the settings lack, which count as default_plan:", strings.Join(result.UnknownPlans, ", "))
	}
	if len(result.Ignored) > 0 {
		p.line("Not read:", strings.Join(result.Ignored, ", "))
	}
	for _, skipped := range result.Skipped {
		p.line("Skipped", skipped)
	}
	if more := result.SkippedCount - len(result.Skipped); more > 0 {
		p.line("Skipped", strconv.Itoa(more), "more")
	}
	p.warn(result.Warnings)
	if result.DryRun {
		p.line("That was a dry run: nothing has changed.")
	}
}

// columnsRead names the columns whose header is not plainly their field.
func columnsRead(columns []api.ImportColumn) string {
	var read []string
	for _, column := range columns {
		wasRead := column.Field != "" && column.Field != "ignore"
		if wasRead && !strings.EqualFold(column.Name, column.Field) {
			read = append(read, fmt.Sprintf("%q as %s", column.Name, column.Field))
		}
	}
	return strings.Join(read, ", ")
}

func exportCommand(f *flags) *cobra.Command {
	return managing(f, "export [FILE]", "Write all licenses as CSV, to a file or stdout", exportLicenses)
}

func exportLicenses(r remote) error {
	response, err := r.Do(r.ctx, http.MethodGet, api.LicensesPath+"/export", http.NoBody)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	csv, err := io.ReadAll(response.Body)
	if err != nil {
		return err
	}
	if len(r.args) > 0 && r.args[0] != "-" {
		return keyring.WriteFile(r.args[0], csv)
	}
	_, err = r.out.Write(csv)
	return err
}
