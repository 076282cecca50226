//go:build linux

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

func writeCustomers(path string, count int) {
	row := func(i int) []any {
		return []any{fmt.Sprintf("person%d@example.com", i*7919%count), "pro", "31/12/2040", 5000, fmt.Sprint("Customer ", i)}
	}
	header := []any{"E-mail", "Plan", "Valid until", "Monthly calls", "Note"}
	if filepath.Ext(path) == ".csv" {
		var text strings.Builder
		fmt.Fprintf(&text, "%v,%v,%v,%v,%v\n", header...)
		for i := range count {
			fmt.Fprintf(&text, "%v,%v,%v,%v,%v\n", row(i)...)
		}
		must(0, os.WriteFile(path, []byte(text.String()), 0o600))
		return
	}
	book := excelize.NewFile()
	must(0, book.SetSheetRow("Sheet1", "A1", &header))
	for i := range count {
		must(0, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+2), new(row(i))))
	}
	must(0, book.SaveAs(path))
}

var databaseSettings = map[string]func(testing.TB) string{
	"sqlite":   func(testing.TB) string { return "" },
	"postgres": func(b testing.TB) string { return "database_url: " + pgtest.URL(b) + "\nmaster_key: " + masterKey },
}

// importInto times the real binary's import, and the slowest request that it served meanwhile.
func importInto(b *testing.B, name string, count int, database func(testing.TB) string) (took, slowest time.Duration, peakMiB float64) {
	server := binary.Serve(b, b.TempDir(), "limits: {requests_per_minute: 1000000}\n"+database(b))
	writeCustomers(filepath.Join(server.Dir, name), count)
	token := server.Token()
	done := make(chan time.Duration, 1)
	go func() {
		began := time.Now()
		output, err := binary.Command(b, server.Dir, server.Path, "license", "import", name).Output()
		if err != nil || !strings.HasPrefix(string(output), fmt.Sprint(count, " created")) {
			b.Errorf("got %q and the error %v, want %d created", output, err, count)
		}
		done <- time.Since(began)
	}()
	for took == 0 {
		select {
		case took = <-done:
		case <-time.After(10 * time.Millisecond):
			began := time.Now()
			send(b, "POST", server.URL+"/mcp", pingLine, "Authorization", "Bearer "+token).expect(200)
			slowest = max(slowest, time.Since(began))
		}
	}
	return took, slowest, peakMiBOf(server)
}

func peakMiBOf(server *binary.Server) float64 {
	peak := regexp.MustCompile(`VmHWM:\s+(\d+)`).FindSubmatch(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", server.PID()))))[1]
	return must(strconv.ParseFloat(string(peak), 64)) / 1024
}

// BenchmarkImport reports how much longer 100,000 rows take than 10,000 (the target is 12), and the peak memory (300 MiB).
func BenchmarkImport(b *testing.B) {
	for _, name := range []string{"sqlite/customers.csv", "sqlite/customers.xlsx", "postgres/customers.csv"} {
		b.Run(name, func(b *testing.B) {
			database, file, _ := strings.Cut(name, "/")
			for b.Loop() {
				small, _, _ := importInto(b, file, 10_000, databaseSettings[database])
				large, slowest, peak := importInto(b, file, 100_000, databaseSettings[database])
				b.ReportMetric(float64(large)/float64(small), "ratio")
				b.ReportMetric(large.Seconds(), "s")
				b.ReportMetric(peak, "peak-MiB")
				b.ReportMetric(float64(slowest.Milliseconds()), "slowest-request-ms")
			}
		})
	}
}
