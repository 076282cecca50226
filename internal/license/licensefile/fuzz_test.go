package licensefile

import (
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

func FuzzFileIsRefusedOrNamesEachHolderOnce(f *testing.F) {
	for _, seed := range []string{
		clean, workbook(false), "sep=;\nDomain;Seats;Valid until\nx.com;5;31.01.27 2:30 pm\n", "Ana <a@x.com>, b@x.com", "\xff\xfee\x00m\x00a\x00i\x00l\x00",
		"email\tstatus\tworkspaces\n@x.com\tno\ta b\n",
		"Email,Status,Amount,Amount Refunded,Canceled At,Current Period End,Tags\na@x.com,active,9.00,1.00,1/2/26,13/2/27,vip\n,Total",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := Read(data, Options{Now: today})
		if err != nil && !fault.Is(err, fault.Invalid) {
			t.Fatalf("%q: %v", data, err)
		}
		seen := map[string]bool{}
		for _, row := range file.Rows {
			if row.Problem != "" {
				continue
			}
			email, _ := emailaddr.Parse(row.Holder)
			domain, _ := emailaddr.ParseDomain(row.Holder)
			if seen[row.Holder] || row.Holder == "" || row.Holder != email && row.Holder != domain || row.Line < 1 {
				t.Fatalf("%q gave %+v, want a line and a valid holder that no other row has", data, row)
			}
			seen[row.Holder] = true
		}
	})
}
