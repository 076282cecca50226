//go:build linux

package e2e

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// releases names, by its commit, each released format of the store. testdata/releases/README.md says how to add one.
var releases = []string{"5a6c7e0"}

// keepsake is what the users of a released store had in hand when it was dumped.
type keepsake struct {
	At time.Time `json:"at"`
	// The release chose these two, and sealed them into the store.
	WebhookSecret string `json:"webhook_secret"`
	SessionCookie string `json:"session_cookie"`
	// Usage is the release's answer to Ana about her own.
	Usage json.RawMessage `json:"usage"`
	// Answers holds the release's answers to the admin key's GET requests, by path.
	Answers map[string]json.RawMessage `json:"answers"`
}

// releaseFile returns the path of a release's dump or keepsake, for the database that the world has.
func (w *world) releaseFile(release, extension string) string {
	database := "sqlite"
	if w.settings.DatabaseURL != "" {
		database = "postgres"
	}
	return filepath.Join("testdata", "releases", release, database+extension)
}

func TestStoreOfEachReleaseOpensWhole(t *testing.T) {
	t.Parallel()
	if program := os.Getenv(releaseBinaryVar); program != "" {
		t.Run("record", func(t *testing.T) {
			onBothDatabases(t, func(t *testing.T, database option) {
				recordRelease(t, releases[len(releases)-1], program, database)
			})
		})
	}
	for _, release := range releases {
		t.Run(release, func(t *testing.T) {
			onBothDatabases(t, func(t *testing.T, database option) {
				w, notes := startAmongReleaseServers(t, database)
				var kept keepsake
				equal(t, json.Unmarshal(must(os.ReadFile(w.releaseFile(release, ".json"))), &kept), nil)
				w.loadDump(w.releaseFile(release, ".sql"))
				w.clock.Set(kept.At)
				notes.offer(tool("read"), tool("write"), tool("erase"), tool("unpinned"))
				w.run()

				for _, path := range slices.Sorted(maps.Keys(kept.Answers)) {
					got := w.admin("GET", path, "").expect(200).get("@this")
					holdsAll(t, path, got, gjson.ParseBytes(kept.Answers[path]))
				}
				usage := w.as(anasKey, "GET", "/api/usage", "").expect(200).get("@this")
				holdsAll(t, "/api/usage", usage, gjson.ParseBytes(kept.Usage))
				w.admin("GET", licenses+"/bo@example.com", "").has("source", `"grant"`, "sources.0.expires_at", "4102444800")
				w.checkReleasedSignIns(kept)
				w.checkReleasedTokens()
				w.checkReleasedTools()
				w.checkReleasedTriggers(kept, notes)
				w.client(crewURL, anasToken).ping().expect(401, "expired")
			})
		})
	}
}

// loadDump fills the world's unused database with no help from Tollgate.
func (w *world) loadDump(path string) {
	w.t.Helper()
	db := must(sql.Open("sqlite", filepath.Join(w.settings.DataDir, store.SQLiteFile)))
	if w.settings.DatabaseURL != "" {
		equal(w.t, db.Close(), nil)
		db = must(sql.Open("pgx", w.settings.DatabaseURL))
	}
	defer db.Close()
	ctx, cancel := context.WithTimeout(w.t.Context(), patience)
	defer cancel()
	if _, err := db.ExecContext(ctx, string(must(os.ReadFile(path)))); err != nil {
		w.t.Fatalf("load %s: %v", path, err)
	}
}

// holdsAll checks that an answer has all that the released one had. Its objects may have gained fields.
func holdsAll(t *testing.T, where string, got, want gjson.Result) {
	t.Helper()
	switch {
	case want.IsObject() && got.IsObject():
		fields := got.Map()
		for name, value := range want.Map() {
			holdsAll(t, where+" "+name, fields[name], value)
		}
	case want.IsArray() && got.IsArray() && len(got.Array()) == len(want.Array()):
		for i, item := range want.Array() {
			holdsAll(t, fmt.Sprint(where, " ", i), got.Array()[i], item)
		}
	case !got.Exists() || got.Type != want.Type || got.String() != want.String():
		t.Errorf("GET %s is %.500s, but the release answered %.500s", where, got.Raw, want.Raw)
	}
}

func (w *world) signInAtCrew(email string) *client { return w.client(crewURL, w.jwt(email, crewURL)) }

func (w *world) checkReleasedSignIns(kept keepsake) {
	t := w.t
	impostor := w.jwtOfAnother("ana@example.com")
	w.client("/mcp", impostor).ping().refusedAs("other_subject")
	w.signIn("ana@example.com").ping().expect(200)
	w.signIn("second@example.org").ping().refusedAs("no_seat")
	w.signIn("first@example.org").ping().expect(200)
	w.signIn("paused@example.com").ping().refusedAs("suspended")
	w.signIn("lapsed@example.com").ping().refusedAs("expired")

	w.as(anasKey, "POST", "/api/v1/cli/validate", "{}").expect(200).has("email", `"ana@example.com"`)
	w.as(anasKey, "POST", workspaces, `{"name":"Gone"}`).expect(201)
	w.admin("GET", workspaces+"/gone", "").expect(404)
	send(t, "GET", w.url+"/", "", "Cookie", kept.SessionCookie).expect(200, "Sign out")

	invited := w.as(w.jwt("cy@example.com", "/api"), "POST", "/api/invitations/"+cysInvitation+"/accept", "{}")
	w.client(crewURL, invited.expect(200).text("token")).ping().expect(200)
}

func (w *world) checkReleasedTokens() {
	t := w.t
	w.client("/mcp", nobodysToken).ping().expect(200)
	w.client(crewURL, nobodysToken).ping().expect(401)
	w.client(crewURL, revokedToken).ping().expect(401, "revoked")
	// Rules on the token, the member and the link each take a tool away, and so do the pins.
	equal(t, w.client(crewURL, readersToken).tools(), "notes__read")
	equal(t, w.client(crewURL, bosToken).tools(), "notes__read drive__connect greet__run welcome__run")
	equal(t, w.client(crewURL, anasToken).tools(), "notes__read notes__write drive__files greet__run welcome__run")
	w.admin("GET", crewPath+"/servers/notes/changes", "").has("changes.#.[tool,change]", `[["unpinned","new"]]`)
}

func (w *world) checkReleasedTools() {
	t := w.t
	for _, ana := range []*client{w.client(crewURL, anasToken), w.signInAtCrew("ana@example.com")} {
		equal(t, ana.call("notes__read").said(), sharedSecret)
		equal(t, ana.call("drive__files").said(), "Bearer "+driveToken)
		equal(t, ana.call("greet__run", `"arguments":{"name":"Zoë"}`).said(), "Hello, Zoë, with "+sharedSecret)
		equal(t, ana.call("welcome__run", `"arguments":{"name":"Bo"}`).said(), "Hello, Bo, with "+sharedSecret+"!")
	}
	equal(t, w.client(crewURL, bosToken).call("notes__read").said(), personalSecret)
	w.as(anasKey, "POST", "/api/community/functions/greet/run", `{"arguments":{"name":"Bo"}}`).expect(200, "A draft")
}

// checkReleasedTriggers moves the clock on by a year. Each run of the skill calls the notes once.
func (w *world) checkReleasedTriggers(kept keepsake, notes *mock) {
	runs := len(notes.received("tools/call"))
	expectRun := func(what string) {
		runs++
		eventually(w.t, what+" runs the skill", func() bool { return len(notes.received("tools/call")) == runs })
	}
	w.deliverToCrew(kept.WebhookSecret, firstDelivery).has("started", "false")
	w.deliverToCrew(kept.WebhookSecret, "msg_second").has("started", "true")
	expectRun("the webhook")
	w.clock.Advance(366 * 24 * time.Hour)
	w.app.FireDue(bounded(w.t))
	expectRun("the schedule")
}
