//go:build linux

package e2e

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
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
			b.ReportMetric(medianMillis(times[1])/medianMillis(times[0]), "ratio")
			b.ReportMetric(medianMillis(times[1]), "ms")
		})
	}
}

// BenchmarkAdministratorsPages reports, for the overview and for a license's page, the median time with 100,000
// customers over that with 100. The target is 2. It also reports how long the large overview takes to sum.
func BenchmarkAdministratorsPages(b *testing.B) {
	pages := map[string]string{"overview": "/overview", "license": "/licenses/" + customerEmail(50)}
	for name, newURL := range map[string]func(testing.TB) string{"sqlite": func(testing.TB) string { return "" }, "postgres": pgtest.URL} {
		b.Run(name, func(b *testing.B) {
			few := serveCustomers(b, newURL(b), 100)
			many := serveCustomers(b, newURL(b), 100_000)
			began := time.Now()
			many.post("/overview", "do", "sum").expect(200, "100,000")
			summing := time.Since(began)

			times := map[*visitor]map[string][]time.Duration{few: {}, many: {}}
			for b.Loop() {
				for page, path := range pages {
					for v := range times {
						began := time.Now()
						v.get(path).expect(200, "The figures by day")
						times[v][page] = append(times[v][page], time.Since(began))
					}
				}
			}
			for page := range pages {
				b.ReportMetric(medianMillis(times[many][page])/medianMillis(times[few][page]), page+"-ratio")
				b.ReportMetric(medianMillis(times[many][page]), page+"-ms")
			}
			b.ReportMetric(summing.Seconds(), "sum-s")
		})
	}
}

func medianMillis(times []time.Duration) float64 {
	return slices.Sorted(slices.Values(times))[len(times)/2].Seconds() * 1000
}

func customerEmail(number int) string { return fmt.Sprintf("person%d@example.com", number) }

// serveCustomers runs the binary on a store that has so many, and signs its administrator in.
func serveCustomers(b *testing.B, databaseURL string, count int) *visitor {
	ctx := b.Context()
	dir := b.TempDir()
	db := must(store.Open(ctx, databaseURL, filepath.Join(dir, "data")))
	shop := store.Workspace{ID: store.NewID(), Slug: config.DefaultWorkspace, CreatedAt: time.Now(), UpdatedAt: time.Now()}
	must(0, db.Write(ctx, func(tx store.Tx) error { return tx.AddWorkspace(ctx, shop) }))
	const perWrite = 100
	for first := 0; first < count; first += perWrite {
		must(0, db.Write(ctx, func(tx store.Tx) error { return addCustomers(ctx, db, tx, shop.ID, first, perWrite) }))
	}
	must(0, meter.NewRecorder(db, time.Now).SumUp(ctx, ""))
	must(0, db.Close())

	settings := fmt.Sprintf(`{admin_key: %s, master_key: %q, database_url: %q, license: {holders: customers},
  oauth: {issuer: builtin}, limits: {requests_per_minute: 1000000}}`, adminKey, masterKey, databaseURL)
	return newVisitor(b, binary.Serve(b, dir, settings).URL).withKey(adminKey)
}

// addCustomers gives each an account, a license with a history, a token, this month's count, and calls today and on
// two other days. One in ten was refused lately.
func addCustomers(ctx context.Context, db *store.Store, tx store.Tx, workspaceID string, first, count int) error {
	now := time.Now()
	var (
		granted  []store.License
		entries  []store.AuditEntry
		calls    []store.Call
		refusals []store.Refusal
		counts   = store.CallsByPayer{}
	)
	for i := first; i < first+count; i++ {
		email := customerEmail(i)
		person := must(tx.ClaimAccount(ctx, email, config.BuiltinIssuer, email, now))
		must(0, tx.AddToken(ctx, store.Token{ID: store.NewID(), WorkspaceID: workspaceID, PersonID: person.ID, Hash: email, CreatedAt: now}))
		id := store.NewID()
		granted = append(granted, store.License{
			ID:           id,
			Email:        email,
			MonthlyCalls: new(int64(100)),
			ExpiresAt:    now.AddDate(0, 0, 1+i%365),
			CreatedAt:    now,
			UpdatedAt:    now,
		})
		entries = append(entries, store.AuditEntry{ID: store.NewID(), At: now, Action: "license.grant", TargetID: id})
		counts[person.ID] = int64(1 + i%100)
		for _, daysAgo := range []int{0, 1 + i%14, 15 + i%14} {
			calls = append(calls, store.Call{WorkspaceID: workspaceID, At: now.AddDate(0, 0, -daysAgo), Tool: fmt.Sprint("tool", i%20), Member: email})
		}
		if i%10 == 0 {
			refusals = append(refusals, store.Refusal{Email: "not-" + email, Reason: "missing", Times: 1, At: now})
		}
	}
	return errors.Join(
		tx.PutLicenses(ctx, granted...),
		tx.AddAuditEntries(ctx, entries),
		tx.AddCalls(ctx, calls),
		tx.AddRefusals(ctx, refusals, 1000),
		db.AddMonthlyCalls(ctx, tx, meter.MonthOf(now).String(), counts),
	)
}
