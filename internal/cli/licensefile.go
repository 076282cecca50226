package cli

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/license/licensefile"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

func importCommand(f *flags) *cobra.Command {
	var (
		dryRun                   bool
		dateOrder                string
		columns, plans, statuses []string
	)
	cmd := managing(f, "import FILE", "Create or change licenses from CSV, TSV or xlsx; - is stdin", func(r remote) error {
		data, err := readInput(r)
		if err != nil {
			return err
		}
		query := url.Values{"column": columns, "plan": plans, "status": statuses}
		query.Set("dry_run", strconv.FormatBool(dryRun))
		if dateOrder != "" {
			query.Set("date_order", dateOrder)
		}
		path := api.LicensesPath + "/import?" + query.Encode()
		body := &upload{Reader: bytes.NewReader(data)}
		stop := body.report(r.cmd.ErrOrStderr())
		reply, err := apiclient.SendBytes[api.ImportResult](r.ctx, r.Client, http.MethodPost, path, body)
		stop()
		return show(r.printer, reply, err, r.imported)
	})
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "only say what would change")
	cmd.Flags().StringVar(&dateOrder, "date-order", "", "the date_order option: `dmy` or mdy, for dates such as 01/02/2027")
	cmd.Flags().StringArrayVar(&columns, "column", nil,
		"read a column as a field: `HEADER=FIELD`, with one of "+strings.Join(licensefile.Fields(), ", "))
	cmd.Flags().StringArrayVar(&plans, "plan", nil,
		"give a plan for a name in the file: `NAME=PLAN`; the name (none) is for the rows without one")
	cmd.Flags().StringArrayVar(&statuses, "status", nil,
		"say what a status means: `WORD=MEANING`, with one of "+strings.Join(licensefile.Meanings(), ", "))
	return cmd
}

func readInput(r remote) ([]byte, error) {
	if r.args[0] == "-" {
		return io.ReadAll(r.cmd.InOrStdin())
	}
	return os.ReadFile(r.args[0])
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
		if column.Field != "" && column.Field != "ignore" && !strings.EqualFold(column.Name, column.Field) {
			read = append(read, fmt.Sprintf("%q as %s", column.Name, column.Field))
		}
	}
	return strings.Join(read, ", ")
}

// upload is a request's body that knows how much of it has been sent.
type upload struct {
	Reader *bytes.Reader
	sent   atomic.Int64
}

func (u *upload) Read(p []byte) (int, error) {
	n, err := u.Reader.Read(p)
	u.sent.Add(int64(n))
	return n, err
}

// report shows progress until stop: in place on a terminal, and else a line at a time. A quick import shows none.
func (u *upload) report(stderr io.Writer) (stop func()) {
	every := time.Second
	lineEnd := "\n"
	erase := ""
	if term.IsTerminal(int(os.Stderr.Fd())) {
		every = 200 * time.Millisecond
		lineEnd = ""
		erase = "\r\x1b[K"
	}
	began := time.Now()
	done := make(chan struct{})
	go func() {
		for tick := time.After(200 * time.Millisecond); ; tick = time.After(every) {
			select {
			case <-done:
				return
			case <-tick:
			}
			state := fmt.Sprintf("Importing... %.1f s", time.Since(began).Seconds())
			if sent := u.sent.Load(); sent < u.Reader.Size() {
				state = fmt.Sprintf("Sending... %d%%", 100*sent/u.Reader.Size())
			}
			fmt.Fprint(stderr, erase, state, lineEnd)
		}
	}()
	return func() {
		done <- struct{}{}
		fmt.Fprint(stderr, erase)
	}
}

func exportCommand(f *flags) *cobra.Command {
	return managing(f, "export [FILE]", "Write all licenses as CSV, to a file or stdout", func(r remote) error {
		response, err := r.Do(r.ctx, http.MethodGet, api.LicensesPath+"/export", http.NoBody)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		csv, err := io.ReadAll(response.Body)
		if err == nil && len(r.args) > 0 && r.args[0] != "-" {
			return keyring.WriteFile(r.args[0], csv)
		} else if err == nil {
			_, err = r.out.Write(csv)
		}
		return err
	})
}
