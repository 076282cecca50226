package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/tollgate-mcp/tollgate/internal/testing/interop"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/need"
)

const (
	desktopWidth  = 1360
	desktopHeight = 860
)

// chromium is a real browser, driven as a person would: by the words on labels and buttons, with the mouse and the keys.
type chromium struct {
	t   *testing.T
	ctx context.Context
	url string
}

func chromiumPath(t *testing.T) string {
	for _, name := range []string{os.Getenv("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	need.Missing(t, "Chromium", "install the package chromium, or set CHROMIUM to a Chrome")
	return ""
}

// browse starts a browser that can reach nothing but loopback.
// It fails the test on anything in the console, but for the status of a page that was refused.
func (w *world) browse() *chromium {
	t := w.t
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(chromiumPath(t)),
		chromedp.WSURLReadTimeout(longestRequest),
		chromedp.DisableGPU,
		chromedp.WindowSize(desktopWidth, desktopHeight),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("hide-scrollbars", true),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	)
	allocated, free := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, quit := chromedp.NewContext(allocated)
	var listening sync.WaitGroup
	t.Cleanup(func() {
		finishes(t, "Chromium to quit", func() {
			quit()
			free()
			listening.Wait()
		})
	})

	b := &chromium{t: t, ctx: ctx, url: w.url}
	console := chromedp.Console(ctx)
	listening.Go(func() {
		for message, err := range console {
			if err != nil || message.Type == chromedp.ConsoleDebug {
				continue
			}
			fromTollgate := message.URL == "" || strings.HasPrefix(message.URL, b.url)
			isPage := message.Source == "network" && !strings.Contains(message.URL, "/static/")
			refusedPage := isPage && !strings.Contains(message.Text, "500")
			if fromTollgate && !refusedPage {
				t.Errorf("want an empty console, but that of %s says: %s", message.URL, message)
			}
		}
	})
	b.size(desktopWidth, desktopHeight)
	return b
}

// bounded returns the context for one action in the browser.
func (b *chromium) bounded() context.Context {
	ctx, cancel := context.WithTimeout(b.ctx, longestRequest)
	b.t.Cleanup(cancel)
	return ctx
}

// inPage runs an action, which must succeed.
func inPage[T any](b *chromium, action chromedp.Action[T]) T {
	b.t.Helper()
	value, err := chromedp.Run(b.bounded(), action)
	if err != nil {
		b.t.Fatal(err)
	}
	return value
}

func evaluate[T any](b *chromium, script string) T {
	b.t.Helper()
	return inPage(b, chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
}

func (b *chromium) size(width, height int64) { inPage(b, chromedp.EmulateViewport(width, height)) }

// prefer sets the colour scheme: "light" or "dark".
func (b *chromium) prefer(scheme string) {
	preference := &emulation.MediaFeature{Name: "prefers-color-scheme", Value: scheme}
	params := emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{preference}}
	must(chromedp.Call(b.bounded(), emulation.SetEmulatedMedia, params))
}

func (b *chromium) open(path string) *chromium {
	b.t.Helper()
	inPage(b, chromedp.Navigate(b.url+strings.TrimPrefix(path, b.url)))
	return b
}

// find is a script for the first thing in view with these words: in the open dialog if there is one,
// or in the row or card that says within.
func (b *chromium) find(selector, words string, within ...string) string {
	b.t.Helper()
	script := fmt.Sprintf(`[...(document.querySelector("dialog[open]") ?? document).querySelectorAll(%q)].find((e) => e.checkVisibility() &&
		(e.ariaLabel ?? e.textContent).trim().startsWith(%s) && (e.closest("tr, section") ?? e).textContent.includes(%s))`,
		selector, must(json.Marshal(words)), must(json.Marshal(strings.Join(within, ""))))
	if !evaluate[bool](b, "!!"+script) {
		b.t.Fatalf("no %s says %q in:\n%s", selector, words, b.text())
	}
	return script
}

// pressing returns a click on the middle of what has these words.
func (b *chromium) pressing(words string, within ...string) chromedp.Action[chromedp.Void] {
	b.t.Helper()
	middle := evaluate[[2]float64](b, fmt.Sprintf(`((e) => {
		e.scrollIntoView({block: "center"});
		const box = e.getBoundingClientRect();
		return [box.x + box.width / 2, box.y + box.height / 2];
	})(%s)`, b.find("button, a, summary, label", words, within...)))
	return chromedp.MouseClickXY(middle[0], middle[1])
}

// press clicks something that stays on the page.
func (b *chromium) press(words string, within ...string) *chromium {
	b.t.Helper()
	inPage(b, b.pressing(words, within...))
	return b
}

// follow clicks something that leads to a new page.
func (b *chromium) follow(words string, within ...string) *chromium {
	b.t.Helper()
	return b.leaveBy(b.pressing(words, within...))
}

// leaveBy runs an action that leads to a new page, and waits for that.
func (b *chromium) leaveBy(action chromedp.Action[chromedp.Void]) *chromium {
	b.t.Helper()
	if _, err := chromedp.RunResponse(b.bounded(), action); err != nil {
		b.t.Fatalf("%v, in:\n%s", err, b.text())
	}
	return b
}

// enter types into the field that the page gives the focus, which a browser does some time after loading, and sends it.
func (b *chromium) enter(text string) *chromium {
	b.t.Helper()
	eventually(b.t, "a field has the focus", func() bool { return evaluate[bool](b, `document.activeElement.matches("input")`) })
	return b.leaveBy(chromedp.KeyEvent(text + "\r"))
}

// confirm presses a destructive button, and then the same word in the question.
func (b *chromium) confirm(words string, within ...string) *chromium {
	b.t.Helper()
	return b.press(words, within...).shows("Are you sure?").follow(words)
}

// control is a script for the field that has this label.
func (b *chromium) control(label string) string {
	b.t.Helper()
	return b.find("label", label) + ".control"
}

// fill takes labels and values in turn. A select takes the words of an option.
func (b *chromium) fill(pairs ...string) *chromium {
	b.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		evaluate[bool](b, fmt.Sprintf(`((e, value) => {
			e.focus();
			e.value = e.options ? [...e.options].find((o) => o.text.startsWith(value)).value : value;
			return e.dispatchEvent(new Event("change", {bubbles: true}));
		})(%s, %s)`, b.control(pairs[i]), must(json.Marshal(pairs[i+1]))))
	}
	return b
}

func (b *chromium) value(label string) string {
	b.t.Helper()
	return evaluate[string](b, b.control(label)+".value")
}

func (b *chromium) textOf(selector string) string {
	b.t.Helper()
	return evaluate[string](b, fmt.Sprintf(`document.querySelector(%q).textContent`, selector))
}

func (b *chromium) text() string { return evaluate[string](b, "document.body.innerText") }

func (b *chromium) shows(fragments ...string) *chromium {
	b.t.Helper()
	contains(b.t, b.text(), fragments...)
	return b
}

func (b *chromium) lacks(fragment string) *chromium {
	b.t.Helper()
	lacks(b.t, b.text(), fragment)
	return b
}

func (b *chromium) awaits(fragment string) *chromium {
	b.t.Helper()
	eventually(b.t, "the page says "+fragment, func() bool { return strings.Contains(b.text(), fragment) })
	return b
}

// arrivesAt is awaits for a page that the browser reaches by way of others, on which a script may be cut off.
func (b *chromium) arrivesAt(heading string) *chromium {
	b.t.Helper()
	eventually(b.t, "the heading is "+heading, func() bool {
		shown, err := chromedp.Run(b.bounded(), chromedp.Evaluate[string](`document.readyState + " " + document.querySelector("h1").innerText`))
		return err == nil && shown == "complete "+heading
	})
	return b
}

func (b *chromium) signInWithKey(key string) *chromium {
	b.t.Helper()
	return b.open("/login").fill("API key", key).follow("Sign in with a key")
}

// inspect fails on what axe-core calls serious or critical.
func (b *chromium) inspect(name string) {
	b.t.Helper()
	interop.NodePath(b.t) // axe-core is installed with Node, and this skips the test without it.
	if !evaluate[bool](b, `"axe" in window`) {
		axe := must(os.ReadFile(interop.Path("node_modules/axe-core/axe.min.js")))
		evaluate[bool](b, string(axe)+";true")
	}
	const findings = `axe.run({resultTypes: ["violations"], preload: false}).then((found) => found.violations
		.filter((v) => ["serious", "critical"].includes(v.impact))
		.map((v) => v.id + ": " + v.nodes[0].html + " " + v.nodes[0].failureSummary))`
	for _, finding := range evaluate[[]string](b, findings) {
		b.t.Errorf("%s: %s", name, finding)
	}
}
