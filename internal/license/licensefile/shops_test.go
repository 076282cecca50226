package licensefile

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// gives says in a word what a row gives a new customer.
func gives(row licenseserver.Row) string {
	end := valueOf(row.Edit.ExpiresAt)
	switch {
	case valueOf(row.Edit.Suspended):
		return "suspended"
	case row.Standing == licenseserver.Left || (!end.IsZero() && end.Before(today)):
		return "ended"
	case end.IsZero():
		return "endless"
	}
	return formatExpiry(end)
}

func result(data string, options Options) string {
	file, err := read(data, options)
	if err != nil {
		return err.Error()
	}
	var words []string
	for _, row := range file.Rows {
		words = append(words, gives(row))
	}
	if file.SkippedCount > 0 {
		words = append(words, "skipped")
	}
	return strings.Join(words, " ")
}

// rowCases holds, under each header, a row's cells after the email and what they give.
type rowCases map[string]map[string]string

func (cases rowCases) check(t *testing.T) {
	t.Helper()
	for header, rows := range cases {
		for cells, want := range rows {
			if got := result("Email,"+header+"\nana@example.com,"+cells, Options{}); got != want {
				t.Errorf("%s\n%s\ngives %s, want %s", header, cells, got, want)
			}
		}
	}
}

func TestWhoeverLeftGetsNoAccessInAnyColumnAndWords(t *testing.T) {
	rowCases{
		"Subscription Status":            {"canceled": "ended", "Past Due": "ended", "ACTIVE": "endless", "Suspended": "ended", "": "skipped"},
		"Status":                         {"Expired": "ended", "inactive": "ended", "wc-on-hold": "ended", "suspended": "suspended", "": "endless"},
		"Status,Expires":                 {"expired,2030-01-31": "ended", "cancelled,never": "ended", "paid,2030-01-31": "2030-01-31"},
		"Status,Payment Status":          {"active,unpaid": "ended", "active,paid": "endless", "canceled,paid": "ended"},
		"Active":                         {"no": "ended", "FALSE": "ended", "✅": "endless"},
		"Paid?":                          {"no": "ended", "": "ended", "x": "endless", "$49.00": "endless", "2026-01-31": "endless"},
		"Status,Paid":                    {"active,no": "ended", "active,0": "ended", "active,": "endless"},
		"Total Spent":                    {"0.00": "ended", "12.00": "endless"},
		"Refunded":                       {"TRUE": "ended", "FALSE": "endless", "": "endless", "2026-01-02": "ended"},
		"Amount,Refunded":                {"49.00,1": "ended", "49.00,10.00": "endless", "-49.00,": "ended"},
		"Amount Refunded":                {"0.00": "endless", "5.00": "ended", `"0,00 €"`: "endless"},
		"Total,Refund Amount":            {`"1,200.00",600`: "endless", "20,(20.00)": "ended", "20,1": "endless", "1.2E+03,5": "endless"},
		"isCanceled":                     {"true": "ended", "0": "endless"},
		"Cancellation Date":              {"2026-06-15": "ended", "2026-07-31": "2026-07-31", "n/a": "endless"},
		"Status,Period End,Cancel At":    {"active,2027-01-31,2026-06-01": "ended", "active,2027-01-31,2026-07-31": "2026-07-31"},
		"Status,Period End,Cancelled on": {"active,2027-01-31,2026-06-01": "ended"},
		"Cancellation Reason":            {"too dear": "ended", "": "endless"},
		"Ended At,Valid until":           {"2026-01-31,2030-01-31": "ended", ",2030-01-31": "2030-01-31"},
		"Chargeback":                     {"yes": "ended", "won": "endless"},
		"UNSUB_TIME":                     {"2026-02-01 10:00:00": "ended"},
		"State":                          {"deleted": "ended", "active": "endless", "OK": "endless", "Texas": "endless"},
		"Stage":                          {"Churned": "ended", "Customer": "endless"},
		"Labels":                         {"* myContacts ::: Cancelled": "ended", `"vip, refunded"`: "ended", "vip": "endless"},
		"Notes":                          {"Refunded in May": "ended", "Asked how a refund works": "endless"},
		"Plan":                           {"Cancelled": "ended"},
		"Abo-Status":                     {"Gekündigt": "ended", "aktiv": "endless"},
		"Gekündigt am":                   {"31.01.2026": "ended"},
		"Statut,Date de fin":             {"Résilié,": "ended", "Actif,31/01/2030": "2030-01-31"},
		"Estado,Reembolsado":             {"Activo,Sí": "ended", "Dado de baja,No": "ended", "Cancelada,No": "ended"},
		"ステータス":                          {"解約済み": "ended", "有効": "endless"},
		"Email Marketing Status":         {"unsubscribed": "endless"},
		"Status,Previous Status":         {"active,canceled": "endless"},
	}.check(t)
}

func TestLeavingIsFoundUnderASellersOwnHeaders(t *testing.T) {
	rowCases{
		"Payment":              {"failed": "ended", "no": "ended", "PayPal": "endless"},
		"Subscription":         {"paused": "ended", "Yearly": "endless", "": "endless"},
		"Payment received":     {"no": "ended", "yes": "endless"},
		"Active customer":      {"no": "ended", "yes": "endless"},
		"Leaving date":         {"2025-01-31": "ended", "": "endless"},
		"Access through":       {"2025-01-31": "ended"},
		"Bis":                  {"31.01.2025": "ended"},
		"Refunded (incl. tax)": {"20.00": "ended", "0.00": "endless"},
		"Stage":                {"Cancelled - too dear": "ended", "Subscription cancelled": "ended", "Closed Lost": "ended"},
		"Labels":               {"Former customers ::: * myContacts": "ended", "Cancelled ::: No": "ended"},
		"Notes":                {"Cancelled: too dear": "ended", "Cancelled (card declined)": "ended"},
	}.check(t)
}

func TestWhatOnlyLooksLikeLeavingEndsNoLicense(t *testing.T) {
	rowCases{
		"Last Name":            {"Moroso": "endless"},
		"Name":                 {`"Moroso, Anna"`: "endless"},
		"Company":              {`"Chargeback, Inc."`: "endless"},
		"Organization Name":    {"Lapsed": "endless"},
		"Tags":                 {"churned:false": "endless", "churned:true": "ended", `"refunded: no, churned"`: "ended"},
		"Onboarding status":    {"pending": "endless"},
		"Email Status":         {"unsubscribed": "endless"},
		"License Key Enabled?": {"": "endless", "1": "endless", "0": "ended"},
		"Notes": {
			"Expired card replaced in May":  "endless",
			"Refunded the duplicate charge": "endless",
			"Cancelled: no":                 "endless",
		},
	}.check(t)
	file := must(read("Email,Name\na@x.com,Cancelled", Options{}))
	if len(file.Warnings) != 1 || !strings.Contains(file.Warnings[0], "a word for leaving") {
		t.Errorf("got %q, want a warning about the name", file.Warnings)
	}
}

func TestNaNIsNotAnEndlessLicense(t *testing.T) {
	if got := result("Email,Expires\na@x.com,NaN", Options{}); !strings.Contains(got, "is not a date") {
		t.Errorf("got %s, want the row refused", got)
	}
}

func TestExportsOfShopsImportAsTheyAre(t *testing.T) {
	const (
		stripeSubscriptions = "Plan,Amount,Status,Created (UTC),Current Period Start (UTC),Current Period End (UTC),Trial End (UTC)," +
			"Cancel At Period End,Canceled At (UTC),Ended At (UTC),Cancellation Reason"
		started        = ",2025-01-01 09:00,2026-06-01 09:00,2026-07-01 09:00,"
		stripePayments = "Amount,Amount Refunded,Captured,Converted Amount Refunded,Decline Reason,Refunded date (UTC),Status," +
			"Card Exp Year,Card CVC Status,Disputed Amount,Dispute Status"
	)
	rowCases{
		stripeSubscriptions: {
			"p,9.00,active" + started + "2025-01-15 09:00,false,,,":                      "2026-07-01T09:00:00Z",
			"p,9.00,trialing" + started + "2026-07-01 09:00,false,,,":                    "2026-07-01T09:00:00Z",
			"p,9.00,active" + started + ",true,2026-06-10 08:00,,cancellation_requested": "2026-07-01T09:00:00Z",
			"p,9.00,active" + started + ",false,2026-06-10 08:00,,":                      "2026-07-01T09:00:00Z",
			"p,9.00,past_due" + started + ",true,,,":                                     "ended",
			"p,9.00,incomplete" + started + ",false,,,":                                  "ended",
			"p,9.00,canceled" + started + ",false,2026-06-10 08:00,2026-06-10 08:00,":    "ended",
		},
		stripePayments: {
			"49.00,0.00,true,0.00,,,Paid,2029,pass,,":                    "endless",
			"49.00,9.00,true,8.10,,2026-02-01 10:00:00,Paid,2029,pass,,": "endless",
			"49.00,49.00,true,44.10,,2026-02-01 10:00:00,Paid,2029,,,":   "ended",
			"49.00,0.00,false,0.00,generic_decline,,Failed,2029,fail,,":  "ended",
			"49.00,0.00,true,0.00,,,Paid,2029,pass,49.00,needs_response": "ended",
			"49.00,0.00,true,0.00,,,Paid,2029,pass,49.00,won":            "endless",
		},
		"Delinquent,Plan,Status,Total Spend,Refunded Volume": {
			"false,p,active,90.00,9.00": "endless", "false,p,trialing,0.00,0.00": "endless",
			"true,p,active,90.00,0.00": "ended", "false,,,0.00,0.00": "skipped",
		},
		"Buyer Email,Sale Price ($),State,Country,Refunded?,Partial Refund ($),Fully Refunded?,Disputed?,Dispute Won?,Access Revoked?,Subscription End Date": {
			",9.0,CA,US,0,0.0,0,0,0,0,": "endless", ",9.0,CA,US,1,2.0,0,0,0,0,": "endless", ",9.0,CA,US,1,0.0,1,0,0,0,": "ended",
			",9.0,CA,US,0,0.0,0,1,0,0,": "ended", ",9.0,CA,US,0,0.0,0,1,1,0,": "endless", ",9.0,CA,US,0,0.0,0,0,0,1,": "ended",
			",9.0,CA,US,0,0.0,0,0,0,0,2026-05-01": "ended",
		},
		"Financial Status,Paid at,Fulfillment Status,Total,Cancelled at,Refunded Amount": {
			"paid,,unfulfilled,40.00,,0.00": "endless", "partially_refunded,,fulfilled,40.00,,5.00": "endless",
			"paid,,,40.00,2026-03-01 10:15:00 -0500,0.00": "ended", "pending,,,40.00,,0.00": "ended", ",,,,,": "skipped",
		},
		"Patron Status,Lifetime Amount,Last Charge Date,Last Charge Status,Access Expiration,Next Charge Date": {
			"Active patron,20.00,2026-06-01 07:00:00,Paid,,2026-07-01 07:00:00":      "2026-07-01T07:00:00Z",
			"Declined patron,0.00,2026-06-01 07:00:00,Declined,,2026-07-01 07:00:00": "ended",
			"Active patron,20.00,2026-06-01 07:00:00,Refunded,,2026-07-01 07:00:00":  "ended",
			"Former patron,20.00,2026-06-01 07:00:00,Paid,2026-07-01 07:00:00,":      "ended",
			",0.00,,,,": "skipped",
		},
		"subscriptions.status,subscriptions.trial_end,subscriptions.current_term_end,subscriptions.cancelled_at": {
			"In Trial,20-Jun-2026,,": "2026-06-20", "Non Renewing,,30-Jun-2026,30-Jun-2026": "2026-06-30", "Paused,,30-Jun-2026,": "ended",
		},
		"subscription_status,trial_end_date,next_payment_date,end_date": {
			"wc-active,0,2026-07-01,0": "2026-07-01", "wc-pending-cancel,0,0,2026-06-30": "2026-06-30", "wc-cancelled,0,0,0": "ended",
		},
		"status,cancelled,renews_at,ends_at,test_mode": {
			"on_trial,false,2026-06-20,,false": "2026-06-20", "cancelled,true,,2026-06-30,false": "ended", "active,false,2026-07-01,,true": "ended",
		},
	}.check(t)
}

func TestOnlyALicensesOwnEndIsReadAsIt(t *testing.T) {
	rowCases{
		"Card Expiration Date":         {"2027-01-31": "endless", "12/27": "endless"},
		"Expiry (card)":                {"2020-01-31": "endless"},
		"cardExpiry,Paid until":        {"2020-01-31,2030-01-31": "2030-01-31"},
		"Coupon expires,Password Ends": {"2027-01-31,2027-01-31": "endless"},
		"Trial ends":                   {"2026-06-30": "2026-06-30"},
		"Gültig bis":                   {"31.01.2030": "2030-01-31"},
		"Zip,Phone,Created":            {"60601,2125550123,2026-01-31": "endless"},
	}.check(t)
}

func TestOfOneCustomersRowsTheLiveOneCountsInAnyOrder(t *testing.T) {
	rows := []string{
		"ana@example.com,old,canceled,2030-01-31",
		"ana@example.com,stale,active,2026-01-31",
		"ana@example.com,twin,active,2026-06-30",
		"ana@example.com,other,active,2026-06-30",
		"ANA@example.com,new,active,2026-07-31",
	}
	for range 2 {
		for range rows {
			rows = append(rows[1:], rows[0])
			file, err := read("Email,Plan,Status,Current Period End\n"+strings.Join(rows, "\n"), Options{})
			if err != nil || len(file.Rows) != 1 || *file.Rows[0].Edit.Plan != "new" || gives(file.Rows[0]) != "2026-07-31" {
				t.Errorf("%q: got %+v, %v; want only the plan new, until 2026-07-31", rows, file.Rows, err)
			}
		}
		slices.Reverse(rows)
	}
}

func TestRowsWithoutACustomerAreSkippedAndListed(t *testing.T) {
	for data, want := range map[string]string{
		"Name,Email,Seats\nAna,a@x.com,1\nTotal,,41 seats":                     "line 3: it is a total or a footer",
		"Email,Amount\na@x.com,9\nTotals:,1,209.00":                            "line 3: it is a total or a footer",
		"a@x.com\nTotal: 1":                                                    "line 2: it is a total or a footer",
		"Name,E-mail 1 - Value,E-mail 2 - Value\nBo,,\nA,a@x.com ::: b@x.com,": "line 2: it has no email or domain",
		"Name,Email\nBo,n/a\nAna,a@x.com":                                      "line 2: it has no email or domain",
		"Email,Company Domain\n,x.com\na@x.com,x.com":                          "line 2: it has no email, and no seats",
		"Email,Active\na@x.com,yes\nb@x.com,":                                  "line 3: its status is empty",
	} {
		file, err := read(data, Options{})
		if err != nil || len(file.Rows) != 1 || file.Rows[0].Holder != "a@x.com" || len(file.Skipped) != 1 || !strings.HasPrefix(file.Skipped[0], want) {
			t.Errorf("%q: got %+v, skipped %q, %v; want a@x.com, and skipped %s", data, file.Rows, file.Skipped, err, want)
		}
	}
}

func TestMappingSettlesColumnsPlansAndStatuses(t *testing.T) {
	const data = "Kunde,Paket,Lage,Slutdato,Stage\na@x.com,Gold = Yearly,läuft,2030-01-31,churned\nb@x.com,,ruht,2030-01-31,"
	mapping := must(ParseMapping(
		[]string{"kunde=email", "Paket=plan", "Lage=status", "Slutdato=expires_at", "Stage=ignore"},
		[]string{"gold = yearly=pro", "(none)=free", "Silver=starter"},
		[]string{"Läuft=active", "ruht=ended"}))
	if got := result(data, Options{Mapping: mapping}); got != "2030-01-31 ended" {
		t.Fatalf("got %s, want 2030-01-31 ended", got)
	}
	file := must(read(data, Options{Mapping: mapping}))
	got := fmt.Sprintf("%s %s %v %v", *file.Rows[0].Edit.Plan, *file.Rows[1].Edit.Plan, file.Statuses, file.Warnings)
	if want := `pro free [{läuft active 1} {ruht ended 1}] [The plan "silver" is mapped, but no row has it]`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if got := result("email\na@x.com", Options{Mapping: mapping}); !strings.Contains(got, `no column "kunde"`) {
		t.Errorf("got %s, want the missing column named", got)
	}
	for _, pairs := range [][]string{{"Kunde"}, {"=email"}, {"Kunde=mail"}, {"Kunde=email", "kunde=note"}} {
		if _, err := ParseMapping(pairs, nil, nil); err == nil {
			t.Errorf("%q was taken, want a refusal", pairs)
		}
	}
}

// TestLaterFilesMeetEarlierOnes imports each case's files in turn, a day apart, and the last of them twice.
func TestLaterFilesMeetEarlierOnes(t *testing.T) {
	const (
		dated     = "email,expires\n%s,2030-01-31"
		cancelled = "Email,Subscription Status\n%s,canceled"
		barred    = "email,status\n%s,suspended"
	)
	db := must(store.Open(t.Context(), "", t.TempDir()))
	t.Cleanup(func() { _ = db.Close() })
	now := today
	server := licenseserver.New(audit.Log{Store: db, Now: func() time.Time { return now }}, nil, nil, false)
	for i, tt := range []struct {
		files []string
		want  string
	}{
		{[]string{dated, cancelled}, "expired with an end"},
		{[]string{"Email,Status,Current Period End\n%s,canceled,2030-01-31"}, "expired with an end"},
		{[]string{cancelled, "Email,Subscription Status\n%s,active"}, "active with no end"},
		{[]string{cancelled, "Email,Status,Current Period End\n%s,active,2030-01-31"}, "active with an end"},
		{[]string{cancelled, "Email,Status,Ends At\n%s,active,"}, "active with no end"},
		{[]string{"Email,Refunded\n%s,TRUE", "Email,Refunded\n%s,FALSE"}, "active with no end"},
		{[]string{cancelled, "%s"}, "expired with an end"},
		{[]string{cancelled, "email,status,expires\n%s,active,"}, "expired with an end"},
		{[]string{cancelled, "email,status,Slutdato\n%s,active,2020-01-31"}, "expired with an end"},
		{[]string{dated, "email,expires_at\n%s,-"}, "active with an end"},
		{[]string{dated, "Email,Subscription Status\n%s,active"}, "active with an end"},
		{[]string{dated, "email,expires\n%s,never"}, "active with no end"},
		{[]string{dated, string(Write(nil)) + "%s,,,,active,,,,refunded"}, "active with no end"},
		{[]string{barred, "Email,Subscription Status\n%s,active"}, "suspended with no end"},
		{[]string{barred, "email,status\n%s,active"}, "active with no end"},
	} {
		holder := fmt.Sprintf("p%d@example.com", i)
		var last licenseserver.Outcome
		for _, data := range append(tt.files, tt.files[len(tt.files)-1]) {
			now = now.Add(day)
			last = must(server.Import(t.Context(), auth.Caller{Admin: true}, false, func() ([]licenseserver.Row, error) {
				file, err := Read(fmt.Appendf(nil, data, holder), Options{Now: now})
				return file.Rows, err
			}))
		}
		l := must(db.License(t.Context(), holder))
		got := l.Status(now) + " with an end"
		if l.ExpiresAt.IsZero() {
			got = l.Status(now) + " with no end"
		}
		if got != tt.want || last.Unchanged != 1 {
			t.Errorf("%q: got %s, and %d unchanged by a repeat; want %s, and 1", tt.files, got, last.Unchanged, tt.want)
		}
	}
}
