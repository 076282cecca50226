package licenseserver

import (
	"fmt"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// withLicenses returns a client of a server that has so many.
func withLicenses(b *testing.B, count int) license.Client {
	db, err := store.Open(b.Context(), "", b.TempDir())
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _ = db.Close() })
	signer, _ := license.NewSigner([]string{"a secret of more than 24 bytes"}, time.Now)
	server, rows := New(audit.Log{Store: db, Now: time.Now}, signer, nil, false), make([]Row, count)
	for i := range rows {
		email := fmt.Sprintf("p%d@example.com", i)
		rows[i] = Row{Holder: email, Edit: Edit{Email: &email}}
	}
	if _, err := server.Import(b.Context(), auth.Caller{Admin: true}, false, func() ([]Row, error) { return rows, nil }); err != nil {
		b.Fatal(err)
	}
	return license.Client{Signer: signer, Transport: server.Respond}
}

// BenchmarkCheck reports how much more an uncached check costs with 100,000 licenses than with 100.
func BenchmarkCheck(b *testing.B) {
	sizes := [2]int{100, 100_000}
	clients, spent := [2]license.Client{withLicenses(b, sizes[0]), withLicenses(b, sizes[1])}, [2]time.Duration{}
	for n := 0; b.Loop(); n++ {
		for i, client := range clients {
			began := time.Now()
			if answer, err := client.Ask(b.Context(), license.Request{Email: fmt.Sprintf("p%d@example.com", n*7919%sizes[i])}); err != nil || !answer.Active {
				b.Fatal(answer, err)
			}
			spent[i] += time.Since(began)
		}
	}
	b.ReportMetric(float64(spent[1])/float64(spent[0]), "ratio")
}
