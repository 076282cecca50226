//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

// BenchmarkLicensesPage reports the median time of the first page with 100,000 licenses over that with 100. The target is 2.
func BenchmarkLicensesPage(b *testing.B) {
	for name, settings := range databaseSettings {
		b.Run(name, func(b *testing.B) {
			var visitors [2]*visitor
			for i, count := range []int{100, 100_000} {
				server := binary.Serve(b, b.TempDir(), "admin_key: "+adminKey+"\n"+settings(b))
				file := filepath.Join(server.Dir, "customers.csv")
				writeCustomers(file, count)
				send(b, "POST", server.URL+licenses+"/import", string(must(os.ReadFile(file))), "X-API-Key", adminKey).expect(200)
				visitors[i] = newVisitor(b, server.URL).withKey(adminKey)
			}
			var times [2][]time.Duration
			for b.Loop() {
				for i, v := range visitors {
					began := time.Now()
					page := v.get("/licenses").expect(200).body()
					times[i] = append(times[i], time.Since(began))
					equal(b, strings.Count(page, "@example.com</a>"), 50)
				}
			}
			median := func(i int) float64 { return slices.Sorted(slices.Values(times[i]))[len(times[i])/2].Seconds() * 1000 }
			b.ReportMetric(median(1)/median(0), "ratio")
			b.ReportMetric(median(1), "ms")
		})
	}
}
