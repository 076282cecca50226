package account_test

import (
	"context"
	"database/sql"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/billing"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakestripe"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
)

const erased = "ana@example.com"

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

// shop is an installation that sells, mails, and has a webhook that never answers.
type shop struct {
	*install.Install
	t      *testing.T
	ctx    context.Context
	stripe *fakestripe.Stripe
}

func openShop(t *testing.T, account *fakestripe.Stripe, databaseURL string) shop {
	selling := func(c *config.Config, network *pipenet.Network) {
		c.DatabaseURL = databaseURL
		c.OAuth.Admins = []string{"ops@example.com"}
		c.License.Signup = config.Signup{Plan: "starter", Days: 14}
		c.Billing.Stripe = fakestripe.Settings(network.Serve("stripe.test", account))
		c.Plans = map[string]config.Plan{"pro": {Prices: []string{fakestripe.Monthly, fakestripe.Once}}}
		c.Mail.URL = "smtp://mail.test"
		hook := network.Serve("crm.test", http.NotFoundHandler())
		c.Webhooks = []config.Webhook{{URL: hook, Secret: "whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3"}}
	}
	server := install.Start(t, install.WithBuiltinIssuer, install.Serving("shop", install.Echoing("find")), selling)
	return shop{Install: server, t: t, ctx: t.Context(), stripe: account}
}

// readStripe has Ana's purchases read, and waits for that.
func (s shop) readStripe() {
	s.t.Helper()
	reader := auth.Caller{Person: store.Account{ID: "reader", Email: erased}}
	// One seat would be refused once she has the plan for ever.
	_, err := s.Billing.Checkout(s.ctx, reader, billing.Wish{Price: fakestripe.Once, Seats: 2})
	check(s.t, err)
}

// customer makes one at Stripe, who is bound to Ana as by a checkout.
func (s shop) customer() string {
	s.t.Helper()
	buyer := store.Buyer{BuyerRef: store.BuyerRef{ID: s.stripe.NewCustomer(erased), Kind: store.BuyerCustomer}, Email: erased}
	check(s.t, s.Store.WriteQuietly(s.ctx, func(tx store.Tx) error { return tx.AddBuyer(s.ctx, buyer) }))
	return buyer.ID
}

func (s shop) call(credential string) int {
	return s.Client(credential).Request("tools/call", `{"name":"shop__find"}`).Status
}

func (s shop) save() {
	s.t.Helper()
	check(s.t, errors.Join(s.Quota.Save(s.ctx), s.Recorder.Save(s.ctx), s.Gate.Refusals.Save(s.ctx), s.Host.Runs.Save(s.ctx)))
}

// past is what a person has left behind.
type past struct {
	person install.Person
	// credentials open the default workspace.
	credentials []string
	stripeIDs   []string
}

// liveRichly gives Ana something in every table that can hold a person.
func (s shop) liveRichly() past {
	ana := past{person: s.Person("ana")}
	check(s.t, s.Licenses.Revoke(s.ctx, install.Admin, erased))
	_, err := s.Licenses.Grant(s.ctx, install.Admin, licenseserver.Edit{Email: new(erased), Note: new("Lives in Lund")})
	check(s.t, err)
	keys, err := s.Licenses.IssueKeys(s.ctx, install.Admin, licenseserver.KeyOrder{Plan: "pro", Days: 9, Count: 1, Note: "For Ana@Example.com"})
	check(s.t, err)
	_, err = s.Licenses.Redeem(s.ctx, ana.person.Caller, keys[0].Text)
	check(s.t, err)

	customer := s.customer()
	subscription := s.stripe.Subscribe(customer, fakestripe.Monthly, 2)
	s.readStripe()
	_, err = s.Billing.GiveSeat(s.ctx, ana.person.Caller, "cy@example.com", "")
	check(s.t, err)
	check(s.t, s.Store.Write(s.ctx, func(tx store.Tx) error { return tx.RevokePurchase(s.ctx, "di@example.com", subscription) }))
	s.stripe.Cancel(subscription)
	s.readStripe()
	ana.stripeIDs = []string{customer, subscription}

	client := s.OAuthClient()
	ana.credentials = []string{
		client.Connect(s.SignIn(client, erased)).AccessToken,
		s.Join(ana.person, config.DefaultWorkspace, store.RoleMember).Secret,
	}
	s.build(ana.person)
	s.leaveRecords(ana)
	return ana
}

func (s shop) build(ana install.Person) {
	own := s.Workspace(ana.Caller, "Hers")
	s.Token(ana.Caller, own)
	_, err := s.Registry.Register(s.ctx, ana.Caller, "crm", registry.Edit{Name: new("CRM"), URL: new("https://crm.test/mcp"), Published: new(true)})
	check(s.t, err)
	_, err = s.Workspaces.AddLink(s.ctx, ana.Caller, own, "@ana/crm", "", workspace.LinkEdit{InjectSecrets: []string{"KEY"}})
	check(s.t, err)
	_, err = s.Workspaces.SetPersonalSecret(s.ctx, ana.Caller, own, "KEY", "secret")
	check(s.t, err)
	check(s.t, s.Store.Write(s.ctx, func(tx store.Tx) error {
		return errors.Join(
			tx.PutIdentity(s.ctx, store.Identity{Provider: "https://id.test", Subject: "42", AccountID: ana.Person.ID}),
			tx.PutOAuthClient(s.ctx, store.OAuthClient{ID: "client", AccountID: ana.Person.ID, UsedAt: time.Now()}),
			tx.AddAuthorization(s.ctx, store.Authorization{ID: "session", AccountID: ana.Person.ID, CreatedAt: time.Now()}),
			tx.NoteTerms(s.ctx, erased, store.Terms{Plan: "pro"}, time.Now()),
			tx.RevokePurchase(s.ctx, erased, "sub_other"),
		)
	}))
}

// leaveRecords leaves some that are added up, over more hours than one write takes, and some that are only saved.
func (s shop) leaveRecords(ana past) {
	stored, err := s.Store.Workspace(s.ctx, config.DefaultWorkspace)
	check(s.t, err)
	var old []store.Call
	for hours := range 30 {
		old = append(old, store.Call{WorkspaceID: stored.ID, Member: erased, At: time.Now().Add(-time.Duration(hours) * time.Hour)})
	}
	check(s.t, s.Store.WriteQuietly(s.ctx, func(tx store.Tx) error { return tx.AddCalls(s.ctx, old) }))
	check(s.t, s.Recorder.SumUp(s.ctx, ""))
	for _, credential := range ana.credentials {
		if status := s.call(credential); status != http.StatusOK {
			s.t.Fatalf("her call got %d, want 200", status)
		}
	}
	s.noteInMemory(ana.person, 100)
	s.save()
}

// noteInMemory does what the end of a request does. The calls reach a threshold of the allowance.
func (s shop) noteInMemory(ana install.Person, allowance config.Allowance) {
	_, err := s.Quota.Take(s.ctx, meter.Bill{Payer: meter.Payer{AccountID: ana.Person.ID}, Allowance: allowance, Calls: 90, Email: erased})
	check(s.t, err)
	s.Recorder.Record(store.Call{WorkspaceID: "another", Member: erased})
	s.Host.Runs.Record(store.Run{ServerID: "function", WorkspaceID: "another", Actor: erased})
}

// tablesWith returns the tables in which any column of any row holds one of the texts.
func (s shop) tablesWith(texts ...string) (tables []string) {
	driver, source := "sqlite", "file:"+filepath.Join(s.Settings.DataDir, store.SQLiteFile)+"?mode=ro&_pragma=busy_timeout(60000)"
	listing := `SELECT name FROM sqlite_master WHERE type = 'table'`
	if s.Store.Shared() {
		driver, source = "pgx", s.Settings.DatabaseURL
		// Replicas go on reporting their shares of a rate limit for a moment, and prune them within minutes.
		listing = `SELECT tablename FROM pg_tables WHERE schemaname = current_schema() AND tablename <> 'rate_shares'`
	}
	db, err := sql.Open(driver, source)
	check(s.t, err)
	defer db.Close()
	for _, table := range s.cells(db, listing) {
		content := strings.ToLower(strings.Join(s.cells(db, `SELECT * FROM `+table), "\n"))
		content = strings.ReplaceAll(content, "di"+erased, "")
		if slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(content, strings.ToLower(text)) }) {
			tables = append(tables, table)
		}
	}
	return tables
}

func (s shop) cells(db *sql.DB, query string) (cells []string) {
	rows, err := db.QueryContext(s.ctx, query)
	check(s.t, err)
	defer rows.Close()
	columns, err := rows.Columns()
	check(s.t, err)
	for rows.Next() {
		row := make([]any, len(columns))
		for i := range row {
			row[i] = new(sql.NullString)
		}
		check(s.t, rows.Scan(row...))
		for _, cell := range row {
			cells = append(cells, cell.(*sql.NullString).String)
		}
	}
	check(s.t, rows.Err())
	return cells
}

func TestErasureLeavesThePersonInNoTableAndOnNoReplica(t *testing.T) {
	t.Run("sqlite", func(t *testing.T) {
		only := openShop(t, fakestripe.New(time.Now), "")
		eraseAndScan(t, only, only)
	})
	t.Run("two replicas", func(t *testing.T) {
		url := pgtest.URL(t)
		account := fakestripe.New(time.Now)
		eraseAndScan(t, openShop(t, account, url), openShop(t, account, url))
	})
}

func eraseAndScan(t *testing.T, used, other shop) {
	ana := used.liveRichly()
	diana := used.Person("diana")
	used.ChangeLicense(diana, licenseserver.Edit{Note: new("di" + erased + " is the sister of " + erased + ".")})
	hers := used.Join(diana, config.DefaultWorkspace, store.RoleMember).Secret
	used.Gate.Refusals.Note(erased, "expired", install.URL)
	used.save()
	traces := []string{erased, ana.person.Person.ID, "Lives in Lund"}
	if before := used.tablesWith(traces...); len(before) < 20 {
		t.Fatalf("she is only in %q, want a richer history", before)
	}

	used.Gate.Refusals.Note(erased, "expired", install.URL)
	check(t, other.Accounts.Erase(t.Context(), install.Admin, "Ana@Example.com"))
	used.noteInMemory(ana.person, 200)
	for _, credential := range ana.credentials {
		if status := used.call(credential); status != http.StatusUnauthorized {
			t.Errorf("her call got %d, want 401", status)
		}
	}
	if status := used.call(hers); status != http.StatusOK {
		t.Errorf("Diana's call got %d, want 200", status)
	}
	used.save()
	check(t, used.Recorder.SumUp(t.Context(), ""))

	if after := used.tablesWith(traces...); len(after) > 0 {
		t.Errorf("she is still in %q", after)
	}
	// A sweep that is under way has a row for each buyer whom it reads.
	if after := used.tablesWith(ana.stripeIDs...); len(after) > 0 && !slices.Equal(after, []string{"buyers"}) {
		t.Errorf("her ids at Stripe are still in %q", after)
	}
	left, err := used.Licenses.Get(t.Context(), install.Admin, diana.Person.Email)
	if want := "diana@example.com is the sister of (erased)."; err != nil || left.Note != want {
		t.Errorf("got the note %q, %v; want %q", left.Note, err, want)
	}
	entries, err := used.Audit.Entries(t.Context(), install.Admin, "", store.Page{Limit: 10})
	if err != nil || !slices.ContainsFunc(entries, func(e store.AuditEntry) bool { return e.Action == "person.erase" }) {
		t.Errorf("got %+v, %v; want the erasure in the audit log", entries, err)
	}
}

func TestErasedPersonGetsNoTrial(t *testing.T) {
	s := openShop(t, fakestripe.New(time.Now), "")
	s.Person("ana")
	check(t, s.Accounts.Erase(s.ctx, install.Admin, erased))
	for email, want := range map[string]bool{erased: false, "ana+again@example.com": false, "bo@example.com": true} {
		s.SignIn(s.OAuthClient(), email)
		if _, err := s.Store.License(s.ctx, email); (err == nil) != want {
			t.Errorf("looking for the license of %s gave %v, want a trial: %t", email, err, want)
		}
	}
}

func TestErasedPersonComesBackOnTheFreePlan(t *testing.T) {
	s := install.Start(t, install.WithBuiltinIssuer, install.Selling(fakestripe.New(time.Now)), install.WithTrial)
	s.SignIn(s.OAuthClient(), erased)
	check(t, s.Accounts.Erase(t.Context(), install.Admin, erased))
	for email, want := range map[string]string{erased: "free", "ana+again@example.com": ""} {
		s.SignIn(s.OAuthClient(), email)
		if got, _ := s.Store.License(t.Context(), email); got.Plan != want {
			t.Errorf("%s has the plan %q, want %q", email, got.Plan, want)
		}
	}
}

func TestErasureIsRefusedWhileItWouldCostAnyoneSomething(t *testing.T) {
	for want, prepare := range map[string]func(s shop, ana, bo install.Person){
		"Stripe may still charge them for sub_": func(s shop, _, _ install.Person) {
			s.stripe.Subscribe(s.customer(), fakestripe.Monthly, 1)
			s.readStripe()
		},
		"is under way": func(s shop, _, _ install.Person) {
			s.stripe.Buy(fakestripe.Payment{Customer: s.customer(), Delayed: true})
			s.readStripe()
		},
		"Others hold seats of": func(s shop, ana, bo install.Person) {
			s.stripe.Buy(fakestripe.Payment{Customer: s.customer(), Quantity: 2})
			s.readStripe()
			_, err := s.Billing.GiveSeat(s.ctx, ana.Caller, bo.Person.Email, "")
			check(s.t, err)
		},
		"Others use their workspace hers": func(s shop, ana, bo install.Person) {
			s.Join(bo, s.Workspace(ana.Caller, "Hers"), store.RoleMember)
		},
		"uses their @ana/crm":                 func(s shop, ana, bo install.Person) { s.share(ana, bo, bo) },
		"added a server to the workspace his": func(s shop, ana, bo install.Person) { s.share(bo, ana, bo) },
	} {
		t.Run(want, func(t *testing.T) {
			s := openShop(t, fakestripe.New(time.Now), "")
			ana := s.Person("ana")
			prepare(s, ana, s.Person("bo"))
			wantRefusal(t, "the erasure", s.Accounts.Erase(s.ctx, install.Admin, erased), fault.Conflict, want)
			_, err := s.Gate.Admit(s.ctx, ana.APIKey, auth.API)
			check(t, err)
		})
	}
}

// share has one person publish a server, and another add it to the workspace of a third.
func (s shop) share(author, adder, owner install.Person) {
	published, err := s.Registry.Register(s.ctx, author.Caller, "crm", registry.Edit{
		Name:       new("CRM"),
		URL:        new("https://crm.test/mcp"),
		Visibility: new(store.VisibilityPublic),
		Published:  new(true),
	})
	check(s.t, err)
	slug := s.Workspace(owner.Caller, "His")
	if adder.Person.ID != owner.Person.ID {
		s.Join(adder, slug, store.RoleAdmin)
	}
	_, err = s.Workspaces.AddLink(s.ctx, adder.Caller, slug, published.ID, "", workspace.LinkEdit{})
	check(s.t, err)
}

func TestErasureNeedsAnAdministratorAndSomeoneToErase(t *testing.T) {
	s := openShop(t, fakestripe.New(time.Now), "")
	s.Person("ops")
	wantRefusal(t, "her own", s.Accounts.Erase(s.ctx, s.Person("ana").Caller, erased), fault.Forbidden, "Only an administrator")
	wantRefusal(t, "a stranger's", s.Accounts.Erase(s.ctx, install.Admin, "cy@example.com"), fault.NotFound, "Nothing is stored")
	wantRefusal(t, "an administrator's", s.Accounts.Erase(s.ctx, install.Admin, "ops@example.com"), fault.Conflict, "oauth.admins")
}
