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

// browse fails the test on anything in the console, but for the status of a page that was refused.
func (w *world) browse() *chromium {
	t := w.t
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(chromiumPath(t)), chromedp.DisableGPU, chromedp.WindowSize(1360, 860),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("hide-scrollbars", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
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
	console := chromedp.Console(ctx)
	listening.Go(func() {
		for message, err := range console {
			refusedPage := message.Source == "network" && !strings.Contains(message.URL, "/static/") && !strings.Contains(message.Text, "500")
			if err == nil && !refusedPage && message.Type != chromedp.ConsoleDebug && strings.HasPrefix(message.URL+w.url, w.url) {
				t.Errorf("in the console of %s: %s", message.URL, message)
			}
		}
	})
	b := &chromium{t: t, ctx: ctx, url: w.url}
	b.size(1360, 860)
	return b
}

// bounded returns the context for one action in the browser.
func (b *chromium) bounded() context.Context {
	ctx, cancel := context.WithTimeout(b.ctx, longestRequest)
	b.t.Cleanup(cancel)
	return ctx
}

func inPage[T any](b *chromium, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, longestRequest)
	defer cancel()
	value, err := chromedp.Run(ctx, action)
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

func (b *chromium) prefer(scheme string) {
	must(chromedp.Call(b.bounded(), emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}}))
}

func (b *chromium) open(path string) *chromium {
	b.t.Helper()
	inPage(b, chromedp.Navigate(b.url+strings.TrimPrefix(path, b.url)))
	return b
}

// find is a script for the first thing in view with these words, in the open dialog if there is one, or in the row or card that says within.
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

func (b *chromium) leaveBy(action chromedp.Action[chromedp.Void]) *chromium {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, longestRequest)
	defer cancel()
	if _, err := chromedp.RunResponse(ctx, action); err != nil {
		b.t.Fatalf("%v, in:\n%s", err, b.text())
	}
	return b
}

// confirm presses a destructive button, and then the same word in the question.
func (b *chromium) confirm(words string, within ...string) *chromium {
	b.t.Helper()
	return b.press(words, within...).shows("Are you sure?").follow(words)
}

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
	text := b.text()
	for _, fragment := range fragments {
		if !strings.Contains(text, fragment) {
			b.t.Fatalf("%q is not in:\n%s", fragment, text)
		}
	}
	return b
}

func (b *chromium) lacks(fragment string) *chromium {
	b.t.Helper()
	if text := b.text(); strings.Contains(text, fragment) {
		b.t.Fatalf("%q is in:\n%s", fragment, text)
	}
	return b
}

func (b *chromium) awaits(fragment string) *chromium {
	b.t.Helper()
	eventually(b.t, "the page says "+fragment, func() bool { return strings.Contains(b.text(), fragment) })
	return b
}

func (b *chromium) signInWithKey(key string) *chromium {
	b.t.Helper()
	return b.open("/login").fill("API key", key).follow("Sign in with a key")
}

// inspect fails on what axe-core calls serious or critical.
func (b *chromium) inspect(name string) {
	b.t.Helper()
	interop.NodePath(b.t)
	axe := string(must(os.ReadFile(interop.Path("node_modules/axe-core/axe.min.js"))))
	if !evaluate[bool](b, `"axe" in window`) {
		evaluate[bool](b, axe+";true")
	}
	for _, finding := range evaluate[[]string](b, `axe.run({resultTypes: ["violations"], preload: false}).then((found) => found.violations.filter((v) => ["serious", "critical"].includes(v.impact))
		.map((v) => v.id + ": " + v.nodes[0].html + " " + v.nodes[0].failureSummary))`) {
		b.t.Errorf("%s: %s", name, finding)
	}
}
