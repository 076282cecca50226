//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp"
)

func TestPageOnImportsPrintsWhatItShows(t *testing.T) {
	const page = "license-import.md"
	equal(t, follow(t, page, runBinary(t, t.TempDir(), "").Dir), examples(page, "text")[0])
}

func TestShopsExportShutsALeaverOutAndLetsThemBackIn(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database)
		upload := func(query, state string) *response {
			file := "Kunde,Plan,Subscription Status\nana@example.com,\"Gold, yearly\"," + state + "\nbo@example.com,,active\n"
			return w.admin("POST", licenses+"/import?column=Kunde=email&plan=Gold,+yearly=pro"+query, file)
		}
		const counts = "[created,updated,ended,no_end,no_plan,unlimited]"
		ana := w.signIn("ana@example.com")
		upload("", "active").expect(200).has(counts, "[2,0,0,2,1,1]", "unknown_plans", "[]")
		ana.ping().expect(200)
		upload("", "dormant").expect(400, "line 2", "dormant=ended")
		upload("&preview=true", "dormant").expect(200, `"refusal"`).has("statuses.#.read_as", `["","active"]`)
		upload("&status=dormant=ended", "dormant").expect(200).has(counts, "[0,1,1,1,1,1]")
		ana.ping().refusedAs("expired")
		upload("", "active").expect(200, "the customer is back").has(counts, "[0,1,0,2,1,1]")
		ana.ping().expect(200)
	})
}

func TestAdminMapsAFileInThePreview(t *testing.T) {
	w := start(t)
	path := filepath.Join(t.TempDir(), "kunden.csv")
	const file = "Kunde;Paket;Status\nana@example.com;Gold;aktiv\nbo@example.com;Gold;ruht\nSumme;;\n"
	must(0, os.WriteFile(path, []byte(file), 0o600))
	b := w.browse().signInWithKey(adminKey).open("/licenses/import")
	inPage(b, chromedp.SetUploadFiles(chromedp.CSS("[type=file]"), []string{path}))
	b.press("Preview").awaits("none of the columns")
	b.fill("Kunde", "email").awaits("not a known status")
	b.fill("ruht", "ended").awaits("it is a total")
	b.fill("Paket", "plan").awaits("unknown here")
	b.fill("Gold", "pro")
	eventually(t, "the plan is known", func() bool { return !evaluate[bool](b, `!!document.querySelector(".callout")`) })
	b.look("import-preview")
	w.admin("GET", licenses, "").has("count", "0")
	b.press("Import", "Unchanged").awaits("Imported")
	w.admin("GET", licenses+"/ana@example.com", "").has("[plan,status]", `["pro","active"]`)
	w.admin("GET", licenses+"/bo@example.com", "").has("status", `"expired"`)
}
