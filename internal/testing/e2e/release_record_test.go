//go:build linux

package e2e

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
)

// releaseBinaryVar names the binary of the last of the releases, whose store is then recorded before it is tested.
const releaseBinaryVar = "TOLLGATE_TEST_RECORD_RELEASE"

// recording is a released binary that fills a store.
type recording struct {
	*world
	program string
	kept    keepsake
	// disguises holds, in pairs, what the binary drew at random and the fake that takes its place.
	disguises []string
}

func recordRelease(t *testing.T, release, program string, database option) {
	w, _ := startAmongReleaseServers(t, database)
	w.url = w.settings.PublicURL
	r := &recording{world: w, program: program}
	stop := r.serve()
	r.fillLicenses()
	r.fillCrew()
	r.fillTools()
	r.fillActivity()
	stop() // This saves what was counted in memory.
	stop = r.serve()
	r.noteAnswers()
	stop()
	r.kept.At = time.Now().UTC().Truncate(time.Second).Add(time.Second)

	disguise := strings.NewReplacer(r.disguises...)
	for extension, text := range map[string]string{".sql": r.dump(), ".json": r.keepsake()} {
		path := w.releaseFile(release, extension)
		equal(t, os.MkdirAll(filepath.Dir(path), 0o755), nil)
		equal(t, os.WriteFile(path, []byte(disguise.Replace(text)), 0o644), nil)
	}
}

func (r *recording) serve() (stop func()) {
	s := r.settings
	cmd := binary.Command(r.t, r.t.TempDir(), r.program, "serve")
	cmd.Env = append(cmd.Env,
		"TOLLGATE_LISTEN="+releaseAddress,
		"TOLLGATE_PUBLIC_URL="+s.PublicURL,
		"TOLLGATE_DATA_DIR="+s.DataDir,
		"TOLLGATE_DATABASE_URL="+s.DatabaseURL,
		"TOLLGATE_ADMIN_KEY="+s.AdminKey,
		"TOLLGATE_MASTER_KEY="+s.MasterKey,
		"TOLLGATE_OAUTH_ISSUER="+s.OAuth.Issuer,
		"TOLLGATE_NETWORK_ALLOW="+s.Network.Allow[0],
	)
	process := binary.Start(r.t, cmd)
	process.Await(`listening on`)
	return func() {
		connections.closeIdleTo(r.url)
		process.Signal(syscall.SIGTERM)
		equal(r.t, process.Wait(), nil)
	}
}

// disguise has the fake stand in for a credential, of which a store keeps the SHA-256 and the first 8 characters.
func (r *recording) disguise(credential, fake string) string {
	hash := func(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }
	r.disguises = append(r.disguises, hash(credential), hash(fake), credential[:8], fake[:8])
	return credential
}

// ana makes a change as the crew's owner.
func (r *recording) ana(method, path, body string) *response {
	r.t.Helper()
	reply := r.as(r.jwt("ana@example.com", "/api"), method, path, body)
	if reply.status/100 != 2 {
		r.t.Fatalf("%s %s: got %d, want success: %s", method, path, reply.status, reply.body())
	}
	return reply
}

func (r *recording) fillLicenses() {
	r.license(`"email":"ana@example.com","plan":"pro","monthly_calls":5000,"note":"Café 'Zoë'"`)
	r.license(`"email":"bo@example.com","workspaces":["crew"],"expires_at":4102444800`)
	r.license(`"email":"cy@example.com"`)
	r.license(`"email":"paused@example.com","status":"suspended"`)
	r.license(`"email":"lapsed@example.com","expires_at":1000000000`)
	r.license(`"domain":"example.org","seats":1`)
	r.signIn("first@example.org").ping().expect(200)
	r.signIn("stranger@example.net").ping().refusedAs("missing")
}

func (r *recording) fillCrew() {
	r.disguise(r.ana("POST", "/api/keys", `{"name":"Laptop"}`).text("key"), anasKey)
	r.ana("POST", workspaces, `{"name":"Gone"}`)
	r.ana("DELETE", workspaces+"/gone", "")
	r.ana("POST", workspaces, `{"name":"Crew","description":"Café & more"}`)
	r.ana("POST", crewPath+"/secrets", `{"key":"KEY","value":"`+sharedSecret+`"}`)

	r.disguise(r.ana("POST", crewPath+"/members", `{"email":"cy@example.com","role":"admin"}`).text("code"), cysInvitation)
	code := r.ana("POST", crewPath+"/members", `{"email":"bo@example.com","deny":["notes__write"]}`).text("code")
	accepted := r.as(r.jwt("bo@example.com", "/api"), "POST", "/api/invitations/"+code+"/accept", "{}").expect(200)
	r.disguise(accepted.text("token"), bosToken)

	issue := func(body, fake string) (id string) {
		issued := r.ana("POST", crewPath+"/tokens", body)
		r.disguise(issued.text("token"), fake)
		return issued.text("id")
	}
	issue(`{"name":"Yearly","expires_in":31536000}`, anasToken)
	issue(`{"name":"Reader","allow":["notes__*"],"deny":["*write"]}`, readersToken)
	r.ana("DELETE", crewPath+"/tokens/"+issue(`{"name":"Lost"}`, revokedToken), "")
	r.client("/mcp", r.disguise(r.agent().bearer, nobodysToken)).ping().expect(200)
}

func (r *recording) fillTools() {
	const functions, links = "/api/community/functions", crewPath + "/servers"
	notes := r.ana("POST", registry, `{"name":"Notes","description":"Keeps notes","tags":["text"],"visibility":"public",`+
		`"publish":true,"external_url":"`+releaseServersURL+`/notes"}`).text("id")
	r.ana("POST", links, `{"server_id":"`+notes+`","inject_secrets":["KEY"]}`)
	r.ana("PATCH", links+"/notes", `{"pin":true,"forward_identity":true,"deny":["notes__erase"]}`)
	drive := r.ana("POST", registry, `{"name":"Drive","auth_type":"oauth","publish":true,`+
		`"external_url":"`+releaseServersURL+`/drive"}`).text("id")
	r.ana("POST", links, `{"server_id":"`+drive+`"}`)
	r.ana("PATCH", links+"/drive", `{"client_id":"tollgate","scopes":["files"]}`)

	const live = "export default (args, ctx) => { console.log('hi'); " +
		"return `Hello, ${args.name}, with ${ctx.secrets.KEY}` }"
	greet := r.ana("POST", functions, `{"name":"Greet","description":"Greets","code":"`+live+`"}`).text("id")
	r.ana("POST", functions+"/greet/deploy", "{}")
	r.ana("PATCH", functions+"/greet", `{"code":"export default () => 'A draft'"}`)
	r.ana("POST", links, `{"function_id":"`+greet+`","inject_secrets":["KEY"]}`)
	welcome := r.ana("POST", "/api/community/skills", `{"name":"Welcome","description":"Welcomes","steps":[`+
		`{"id":"greeting","tool":"greet__run","arguments":{"name":"${input.name}"}},{"id":"note","tool":"notes__read"}],`+
		`"output":"${steps.greeting.text}!"}`).text("id")
	r.ana("POST", links, `{"server_id":"`+welcome+`"}`)
	r.ana("POST", links+"/welcome/triggers",
		`{"type":"cron","cron":"0 9 1 1 *","timezone":"Europe/Berlin","input":{"name":"all"}}`)
	r.kept.WebhookSecret = r.ana("POST", links+"/welcome/triggers", `{"type":"webhook"}`).text("secret")
}

func (r *recording) fillActivity() {
	t := r.t
	personal := `{"key":"KEY","value":"` + personalSecret + `","personal":true}`
	r.as(r.jwt("bo@example.com", "/api"), "POST", crewPath+"/secrets", personal).expect(201)

	ana := r.signInAtCrew("ana@example.com")
	browser := newVisitor(t, r.url)
	browser.signIn("ana@example.com").expect(200)
	browser.get(linkIn(t, ana.call("drive__connect").said())).expect(200, "connected")
	equal(t, ana.call("notes__read").said(), sharedSecret)
	equal(t, r.signInAtCrew("bo@example.com").call("notes__read").said(), personalSecret)
	ana.call("welcome__run", `"arguments":{"name":"Ana"}`).said()
	r.deliverToCrew(r.kept.WebhookSecret, firstDelivery).has("started", "true")

	for _, cookie := range newVisitor(t, r.url).withKey(adminKey).cookies {
		if strings.Contains(cookie.Name, "session") {
			r.kept.SessionCookie = cookie.Name + "=" + cookie.Value
		}
	}
}

func (r *recording) noteAnswers() {
	const always = "?from=0&to=4102444800"
	greet := "/api/community/functions/" + r.ana("GET", "/api/community/functions/greet", "").text("id")
	welcome := "/api/community/skills/" + r.ana("GET", "/api/community/skills/welcome", "").text("id")
	r.kept.Answers = map[string]json.RawMessage{}
	for _, path := range []string{
		licenses, licenses + "/example.org/seats", licenses + "/refusals", "/api/keys", "/api/audit?limit=100",
		"/api/connections", registry, workspaces, workspaces + "/default/tokens", greet, greet + "/logs", welcome,
		welcome + "/runs", crewPath, crewPath + "/members", crewPath + "/tokens", crewPath + "/secrets",
		crewPath + "/servers/welcome/triggers", crewPath + "/calls" + always, crewPath + "/analytics" + always,
	} {
		r.kept.Answers[path] = json.RawMessage(r.admin("GET", path, "").expect(200).body())
	}
	r.kept.Usage = json.RawMessage(r.ana("GET", "/api/usage", "").body())
}

// keepsake gives each answer one line.
func (r *recording) keepsake() string {
	var answers []string
	for _, path := range slices.Sorted(maps.Keys(r.kept.Answers)) {
		answers = append(answers, fmt.Sprintf("    %q: %s", path, must(json.Marshal(r.kept.Answers[path]))))
	}
	return fmt.Sprintf("{\n  \"at\": %q,\n  \"webhook_secret\": %q,\n  \"session_cookie\": %q,\n  \"usage\": %s,\n"+
		"  \"answers\": {\n%s\n  }\n}\n", r.kept.At.Format(time.RFC3339), r.kept.WebhookSecret, r.kept.SessionCookie,
		must(json.Marshal(r.kept.Usage)), strings.Join(answers, ",\n"))
}

// dumpNoise is blank lines, comments, and what only psql or one version of Postgres understands.
var dumpNoise = regexp.MustCompile(`(?m)^( *--.*|SET .*|\\.*|)\n`)

func (r *recording) dump() string {
	command := []string{"sqlite3", store.SQLiteFile, ".dump"}
	if url := r.settings.DatabaseURL; url != "" {
		command = []string{"pg_dump", "--inserts", "--no-owner", "--no-privileges", url}
	}
	text := must(binary.Command(r.t, r.settings.DataDir, command[0], command[1:]...).Output())
	return dumpNoise.ReplaceAllString(string(text), "")
}
