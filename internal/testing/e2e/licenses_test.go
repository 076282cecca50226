package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
)

func TestLicensesAreGrantedFoundChangedAndAudited(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database)
		now := w.clock.Now().Unix()
		ana := w.license(fmt.Sprintf(`"email":"Ana_Lima@Example.com","plan":"pro","expires_at":%d,"monthly_calls":0,"workspaces":["a"],"note":"VIP"`, now+60))
		w.license(`"domain":"@Example.org","seats":2`)
		w.license(fmt.Sprintf(`"email":"old@example.com","expires_at":%d`, now))
		const terms = "[email,status,plan,expires_at,monthly_calls,workspaces,note]"
		w.admin("GET", ana, "").has(terms, fmt.Sprintf(`["ana_lima@example.com","active","pro",%d,0,["a"],"VIP"]`, now+60))
		w.admin("PATCH", ana, `{"status":"suspended","expires_at":null,"workspaces":[]}`).expect(200).has(terms, `["ana_lima@example.com","suspended","pro",null,0,[],"VIP"]`)
		w.admin("PATCH", ana, `{"plan":null,"monthly_calls":null,"workspaces":null}`).has(terms, `["ana_lima@example.com","suspended","",null,null,null,"VIP"]`)
		w.admin("GET", licenses+"/example.org", "").has("[domain,seats,seats_used]", `["example.org",2,0]`)
		for query, want := range map[string]string{
			"": "3,3", "q=EXAMPLE.c": "2,2", "q=.org": "1,1", "q=_": "1,1", "q=%25": "0,0", "status=active": "1,1", "status=expired&q=old": "1,1", "status=suspended": "1,1", "limit=2&offset=2": "3,1",
		} {
			w.admin("GET", licenses+"?"+query, "").expect(200).has("[count,licenses.#]", "["+want+"]")
		}
		for body, cause := range map[string]string{
			`{}`: "email", `{"email":"a@x.com","domain":"x.com"}`: "not both", `{"domain":"x.com"}`: "seats", `{"domain":"x com","seats":1}`: "domain", `{"email":"a@x.com","seats":2}`: "seats",
			`{"email":"a@x.com","expires_at":1800000000000}`: "expires_at", `{"email":"a@x.com","expires_at":"2027-01-01"}`: "expires_at", `{"email":"a@x.com","monthly_calls":-1}`: "monthly_calls",
			`{"email":"a@x.com","workspaces":["A B"]}`: "workspaces", `{"email":"a@x.com","status":"paused"}`: "status", `{"email":"a@x.com","expires":1}`: "expires is not a field",
		} {
			w.admin("POST", licenses, body).expect(400, cause)
		}
		w.admin("POST", licenses, `{"email":"OLD@example.com"}`).expect(409)
		w.admin("PATCH", ana, `{"email":"old@example.com"}`).expect(409)
		w.admin("DELETE", ana, "").expect(200)
		w.admin("GET", ana, "").expect(404)
		w.admin("GET", "/api/audit", "").expect(200, `; was ana_lima@example.com, plan \"pro\"`).
			has("entries.#.action", `["license.revoke","license.update","license.update","license.grant","license.grant","license.grant"]`)
	})
}

func TestSuspensionStopsEveryCredentialAtOnceOnEveryReplica(t *testing.T) {
	t.Parallel()
	w := start(t, onPostgres(t))
	other := w.replica()
	ana := w.user("ana")
	jwt := other.client("/mcp", w.jwt(ana.email, "/mcp"))
	agent := ana.team("Team").agent().at(other.url + "/ws/team")
	expectAll := func(status int) {
		t.Helper()
		jwt.ping().expect(status)
		agent.ping().expect(status)
		other.as(ana.key, "GET", workspaces, "").expect(status)
	}
	expectAll(200)
	stream := agent.listen()
	w.admin("PATCH", licenses+"/"+ana.email, `{"status":"suspended"}`).expect(200)
	expectAll(403)
	equal(t, stream.body(), "")
	w.admin("PATCH", licenses+"/"+ana.email, fmt.Sprintf(`{"status":"active","expires_at":%d}`, w.clock.Now().Unix()+10)).expect(200)
	expectAll(200)
	w.clock.Advance(10 * time.Second)
	expectAll(403)
	jwt.ping().refusedAs("expired")
}

func TestSeatsAreNeverOversold(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database)
		company := w.license(`"domain":"example.com","seats":5`)
		var passed atomic.Int32
		concurrently(t, 40, func(i int) {
			if reply := w.signIn(fmt.Sprintf("p%d@example.com", i/2)).ping(); reply.status == 200 {
				passed.Add(1)
			} else if reply.text("error.data.reason") != "no_seat" {
				t.Errorf("got %s, want 200 or the reason no_seat", reply.body())
			}
		})
		equal(t, passed.Load(), 10)
		w.admin("GET", company+"/seats", "").has("count", "5", "seats.#", "5")
		w.admin("PATCH", company, `{"seats":4}`).expect(409, "5 are taken")
		w.admin("PATCH", company, `{"seats":9}`).expect(200)
		for _, email := range []string{"a@sub.example.com", "a@notexample.com", "a@example.com.evil.example"} {
			w.signIn(email).ping().refusedAs("missing")
		}
	})
}

func TestFreedSeatIsNotTakenBackByABotOrAnOpenStream(t *testing.T) {
	t.Parallel()
	w := start(t)
	company := w.license(`"domain":"example.com","seats":1`)
	ana := w.keyFor("ana@example.com")
	ana.do("GET", workspaces, "").expect(403).has("reason", `"no_seat"`)
	stream := w.signIn(ana.email).listen()
	agent := ana.team("Team").agent()
	w.signIn("bo@example.com").ping().refusedAs("no_seat")
	w.admin("DELETE", w.license(`"domain":"example.org","seats":1`)+"/seats/"+ana.email, "").expect(404)
	w.admin("DELETE", company+"/seats/"+w.admin("GET", company+"/seats", "").text("seats.0.id"), "").expect(200)
	agent.ping().refusedAs("no_seat")
	equal(t, stream.body(), "")
	w.signIn("bo@example.com").ping().expect(200)
}

func TestDomainStandsInForALapsedLicenseButNotASuspendedOne(t *testing.T) {
	t.Parallel()
	w := start(t, declaring("other", config.Workspace{Access: config.AccessLicensed}))
	company := w.license(`"domain":"example.com","seats":9,"workspaces":["default"]`)
	w.license(`"email":"banned@example.com","status":"suspended"`)
	w.license(`"email":"lapsed@example.com","expires_at":1`)
	w.license(`"email":"own@example.com"`)
	w.signIn("banned@example.com").ping().refusedAs("suspended")
	w.signIn("lapsed@example.com").ping().expect(200)
	w.signIn("own@example.com").ping().expect(200)
	w.client("/ws/other", w.jwt("new@example.com", "/ws/other")).ping().refusedAs("workspace")
	w.admin("GET", company+"/seats", "").has("seats.#.email", `["lapsed@example.com"]`)
}

func TestAnotherSubIsRefusedUntilAnAdminUnbinds(t *testing.T) {
	t.Parallel()
	for _, grant := range []string{`"email":"ana@example.com"`, `"domain":"example.com","seats":1`} {
		w := start(t)
		w.license(grant)
		first, second := w.signInWith("one", "ana@example.com"), w.signInWith("two", "ana@example.com")
		first.ping().expect(200)
		second.ping().refusedAs("other_subject")
		w.admin("GET", licenses+"/refusals", "").has("refusals.#.reason", `["other_subject"]`)
		w.admin("POST", licenses+"/nobody@example.com/unbind", "").expect(404)
		w.admin("POST", licenses+"/ana@example.com/unbind", "").expect(200)
		w.admin("GET", licenses+"/refusals", "").has("refusals", "[]")
		second.ping().expect(200)
		first.ping().refusedAs("other_subject")
	}
}

func TestRefusalsAreListedUntilTheyAreGranted(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database)
		for _, email := range []string{"ana@example.com", "ana@example.com", "bo@example.org"} {
			w.signIn(email).ping().refusedAs("missing")
			w.clock.Advance(time.Second)
		}
		w.restart()
		listed := w.admin("GET", licenses+"/refusals", "").has("refusals.#.[email,reason,times]", `[["bo@example.org","missing",1],["ana@example.com","missing",2]]`)
		w.grant(listed.text("refusals.1.email"))
		w.admin("GET", licenses+"/refusals", "").has("refusals.#.email", `["bo@example.org"]`)
		w.license(`"domain":"example.org","seats":1`)
		w.admin("GET", licenses+"/refusals", "").has("refusals", "[]")
	})
}

func TestRefusalIsExplainedInChatAndReachesNoServer(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	w := start(t, serving(up.as("up")), func(c *config.Config) {
		c.License.ExplainInChat = true
		c.License.HelpURL = "https://example.com/buy"
	})
	const why = "ana@example.com has no license. Ask your administrator, or see https://example.com/buy"
	ana := w.signIn("ana@example.com").speaking("2025-11-25", "{}")
	for _, c := range []*client{ana, w.signIn("ana@example.com").speaking(modern, "{}")} {
		equal(t, c.tools(), "license_status")
		c.call("license_status").expect(200, why).has("result.isError", "")
		c.call("up__t").expect(200, why).has("result.isError", "true")
		c.request("prompts/list", "").has("result.prompts", "[]")
		c.request("resources/read", `"uri":"a://up/b"`).expect(200, "not found")
	}
	ana.at(w.url+"/mcp/openai-tools").do("GET", "").expect(403, why)
	ana.at(w.url+"/mcp/tools/up__t").post("").expect(403, why)
	w.client("/mcp", "a.b.c").ping().expect(401)
	impostor := w.signInWith("other", "ana@example.com")
	impostor.call("up__t").expect(200, "another sign-in")
	impostor.with(ana.header...).ping().expect(404)
	equal(t, len(up.received("tools/call")), 0)

	stream := ana.listen()
	w.grant("ana@example.com")
	has(t, stream.next(), "method", `"notifications/tools/list_changed"`)
	equal(t, ana.tools(), "up__t")
	ana.call("license_status").expect(200, "active now")
}

func TestLicenseSetsThePlanAndOnALicensedWorkspaceTheCallersAllowance(t *testing.T) {
	t.Parallel()
	w := start(t, serving(newMock(t, "t").as("up")), func(c *config.Config) {
		c.Plans = map[string]config.Plan{"Tiny": {Workspaces: new(config.Allowance(1)), MonthlyCalls: new(config.Allowance(2))}}
	})
	for email, tt := range map[string]struct {
		terms string
		calls int
	}{"a@example.com": {`"plan":"tiny"`, 2}, "b@example.com": {`"plan":"tiny","monthly_calls":3`, 3}, "c@example.com": {`"monthly_calls":0`, 0}} {
		w.license(fmt.Sprintf(`"email":%q,%s`, email, tt.terms))
		for range tt.calls {
			w.signIn(email).call("up__t").expect(200)
		}
		w.signIn(email).call("up__t").expect(429)
	}
	a := w.keyFor("a@example.com")
	a.team("One")
	a.do("POST", workspaces, `{"name":"Two"}`).expect(403, "tiny plan allows 1")
	w.admin("PATCH", licenses+"/a@example.com", `{"plan":"Pro"}`).expect(200)
	a.team("Two")
	a.do("GET", "/api/usage", "").has("[plan,calls,monthly_calls]", `["pro",2,500000]`)
}

func TestImportIsWholeOrNothingAndExportComesBackTheSame(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database, func(c *config.Config) {
			c.Limits.LicenseImport = 100 * config.KiB
			c.Limits.ManagementBody = config.KiB
		})
		w.license(`"email":"kept@example.com","status":"suspended","plan":"pro","note":"=HYPERLINK(\"x\")\r\n-two"`)
		w.license(`"email":"same@example.com","plan":"pro"`)
		file := "Email;Plan;Seats;Status\nkept@example.com;free;;\nsame@example.com;pro;;\n@example.org;;3;\n"
		for i := range 1500 {
			file += fmt.Sprintf("p%d@example.com\n", i)
		}
		upload := func(query, body string) *response { return w.admin("POST", licenses+"/import"+query, body) }
		const counts = "[created,updated,unchanged]"
		upload("?dry_run=true", file).expect(200).has(counts, "[1501,1,1]")
		upload("", file+"last@example.com;;7;\n").expect(400, "line 1505: seats")
		upload("", strings.Repeat(file, 5)).expect(413, "limits.license_import")
		upload("?date_order=ymd", file).expect(400, "date_order")
		w.admin("GET", licenses, "").has("count", "2")

		upload("", file).expect(200).has(counts, "[1501,1,1]")
		w.admin("GET", licenses+"/kept@example.com", "").has("[plan,status,note]", `["free","suspended","=HYPERLINK(\"x\")\n-two"]`)
		w.signIn("p7@example.com").ping().expect(200)
		exported := w.admin("GET", licenses+"/export", "").expect(200, "'=HYPERLINK").body()
		upload("", exported).has(counts, "[0,0,1503]")
		differs(t, w.admin("GET", licenses+"/p7@example.com", "").text("sub"), "")
		w.admin("GET", "/api/audit?limit=1&offset=1", "").has("entries.0.[action,detail]", `["license.import","1501 created, 1 updated, 1 unchanged"]`)

		fresh := start(t)
		fresh.admin("POST", licenses+"/import", exported).has(counts, "[1503,0,0]")
		equal(t, fresh.admin("GET", licenses+"/export", "").body(), exported)
	})
}

func TestVendorsServerIsAskedOnceForAThousandFirstRequestsAndGraceOutlastsIt(t *testing.T) {
	t.Parallel()
	const secret = "a secret that both sides have"
	vendor := start(t, func(c *config.Config) { c.License.Secret = []string{secret} })
	vendor.grant("ana@example.com")
	var asked atomic.Int32
	counting := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asked.Add(1)
		proxyTo(vendor.url).ServeHTTP(w, r)
	}))
	w := start(t, func(c *config.Config) {
		c.License.URL = counting
		c.License.Secret = []string{secret}
		c.License.Grace = time.Minute
	})
	ana := w.signIn("ana@example.com")
	concurrently(t, 100, func(int) {
		for range 10 {
			if reply := ana.ping(); reply.status != 200 {
				t.Errorf("got %d, want 200: %s", reply.status, reply.body())
			}
		}
	})
	equal(t, asked.Load(), 1)
	vendor.stop()
	w.clock.Advance(2*time.Minute - time.Second)
	ana.ping().expect(200)
	w.clock.Advance(time.Second)
	ana.ping().expect(503)
}
