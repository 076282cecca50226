package meter

import (
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/notify/outbox"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/clock"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

func TestThresholdsAreToldOnceAlsoWhenTheAllowanceFalls(t *testing.T) {
	ctx := t.Context()
	db := storetest.Open(t)
	now := clock.New()
	settings := config.Default()
	settings.Mail.URL = "smtp://mail.test"
	call := func(quota *Quota, calls int64, allowance config.Allowance, wantMails int) {
		t.Helper()
		quota.Outbox = outbox.New(outbox.Options{Audit: audit.Log{Store: db, Now: now.Now}, Settings: settings})
		_, _ = quota.Take(ctx, Bill{Payer: Payer{AccountID: "ana"}, Email: "ana@example.com", Allowance: allowance, Calls: calls})
		saveErr := quota.Save(ctx)
		mails, err := db.DueDeliveries(ctx, store.MailLane, now.Now(), 10)
		if saveErr != nil || err != nil || len(mails) != wantMails {
			t.Errorf("after %d more of %d: got %d mails, %v, %v, want %d", calls, allowance, len(mails), saveErr, err, wantMails)
		}
	}
	quota := NewQuota(db, now.Now)
	call(quota, 79, 100, 0)
	call(quota, 1, 100, 1)
	call(NewQuota(db, now.Now), 1, 100, 1)
	call(quota, 1, 50, 3)
	call(quota, 1, 50, 3)
	now.Advance(32 * 24 * time.Hour)
	call(quota, 50, 50, 5)
}
