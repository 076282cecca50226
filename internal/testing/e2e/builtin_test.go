package e2e

import (
	"context"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/tidwall/gjson"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/interop"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/binary"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
)

// ownIssuer is a world that signs people in itself. A proxy stands in front, and gives each request to the next replica.
type ownIssuer struct {
	*world
	inbox    signin.Inbox
	public   string
	replicas atomic.Pointer[[]*world]
}

// newOwnIssuer only takes the public URL. start must follow.
func newOwnIssuer(t *testing.T) *ownIssuer {
	o := &ownIssuer{}
	var requests atomic.Int64
	o.public = serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		replicas := *o.replicas.Load()
		proxyTo(replicas[int(requests.Add(1))%len(replicas)].url).ServeHTTP(w, r)
	}))
	return o
}

// start runs two replicas on Postgres, and one on SQLite.
func (o *ownIssuer) start(t *testing.T, options ...option) *ownIssuer {
	mail := config.Mail{URL: o.inbox.ServeSMTP(t), From: "Orbit <no-reply@orbit.example>"}
	o.world = start(t, append(options, func(c *config.Config) {
		c.PublicURL = o.public
		c.OAuth.Issuer = config.BuiltinIssuer
		c.SignIn.Email = true
		c.Mail = mail
	})...)
	replicas := []*world{o.world}
	if o.settings.DatabaseURL != "" {
		replicas = append(replicas, o.replica())
	}
	o.replicas.Store(&replicas)
	return o
}

func (o *ownIssuer) browse() *chromium {
	front := *o.world
	front.url = o.public
	return front.browse()
}

// editor returns a client whose redirect URI shows its query.
func (o *ownIssuer) editor() *signin.Client {
	client := signin.NewClient(o.t, web.Transport, o.public)
	client.RedirectURI = serve(o.t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.URL.RawQuery) })) + "/callback"
	return client.Registered("Editor")
}

func (b *chromium) answer() url.Values { return must(url.ParseQuery(b.text())) }

// inspectEverywhere looks at a page on a desktop and a phone, in light and dark. With -screenshots, it leaves
// pictures of them.
func (b *chromium) inspectEverywhere(name string) *chromium {
	b.t.Helper()
	views := []struct {
		scheme string
		width  int64
	}{{"light", desktopWidth}, {"dark", 360}, {"dark", desktopWidth}, {"light", 360}}
	if *screenshots == "" {
		views = views[:2] // The scheme changes no size, and the size no color.
	}
	for _, view := range views {
		b.size(view.width, desktopHeight)
		b.prefer(view.scheme)
		b.inspect(name + " in " + view.scheme)
		atMost(b.t, evaluate[int64](b, "document.documentElement.scrollWidth"), view.width)
		if dir := *screenshots; dir != "" {
			file := filepath.Join(dir, fmt.Sprintf("%s-%s-%d.png", name, view.scheme, view.width))
			equal(b.t, os.WriteFile(file, inPage(b, chromedp.FullScreenshot(100)), 0o600), nil)
		}
	}
	b.size(desktopWidth, desktopHeight)
	return b
}

func (o *ownIssuer) everyReplicaAnswers(status int, tokens signin.Reply) {
	o.t.Helper()
	for _, replica := range *o.replicas.Load() {
		replica.client("/mcp", tokens.AccessToken).ping().expect(status)
	}
}

func TestPersonSignsInByMailAndDisconnectsTheClientInTheDashboard(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		const ana = "ana@example.com"
		o := newOwnIssuer(t).start(t, database, func(c *config.Config) { c.License.HelpURL = "https://orbit.example/pricing" })
		editor := o.editor()
		b := o.browse().open(editor.AuthorizeURL()).inspectEverywhere("sign-in")
		b.enter(ana).inspectEverywhere("code")
		b.enter("000000x").shows("That code is wrong")
		b.enter(o.inbox.Code(ana)).shows("has no license").inspectEverywhere("no-license")
		b.leaveBy(func(context.Context, *chromedp.Target) (chromedp.Void, error) {
			o.grant(ana)
			return chromedp.Void{}, nil
		})
		tokens := editor.Redeem(b.inspectEverywhere("consent").follow("Allow").answer().Get("code"))
		o.everyReplicaAnswers(200, tokens)

		o.restart()
		tokens = editor.Refresh(tokens.RefreshToken)
		o.everyReplicaAnswers(200, tokens)
		b.open("/login").follow("Sign in with your account").shows("Connect Tollgate dashboard?").follow("Allow")
		o.clock.Advance(2 * time.Hour) // The dashboard must refresh.
		tokens = editor.Refresh(tokens.RefreshToken)
		o.everyReplicaAnswers(200, tokens)
		b.open("/account/clients").inspectEverywhere("clients").confirm("Disconnect", "Editor").shows("is disconnected")
		o.everyReplicaAnswers(401, tokens)

		inPage(b, chromedp.Navigate(o.public+"/account"))
		b.follow("Sign out").follow("Sign in with your account").shows("Email address")
		o.admin("GET", "/api/connected-clients", "").expect(200).has("clients", "[]")
		lacks(t, o.log.String(), tokens.RefreshToken, tokens.AccessToken, o.inbox.LongCode(ana))
	})
}

func TestEachProviderOpensTheSameAccount(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		const ana = "ana@example.com"
		o := newOwnIssuer(t)
		emulated := binary.Start(t, interop.Node(t, interop.Path("providers.mjs")))
		gitHub := emulated.Await(`github (\S+)\n`)
		acme := interop.StartIssuer(t).URL
		registered := send(t, "POST", acme+"/reg", `{"redirect_uris":["`+o.public+`/oauth/callback/acme"]}`).expect(201)
		o.start(t, database, func(c *config.Config) {
			c.SignIn.Providers = []config.Provider{
				{Slug: "google", ClientID: "g", ClientSecret: "s", Issuer: emulated.Await(`google (\S+)\n`)},
				{Slug: "github", ClientID: "h", ClientSecret: "s", Issuer: gitHub, APIURL: gitHub},
				{Slug: "microsoft", ClientID: "m", ClientSecret: "s", Issuer: emulated.Await(`microsoft (\S+)\n`) + "/9188040d-6c67-4c5b-b112-36a304b66dad/v2.0"},
				{Slug: "acme", ClientID: registered.text("client_id"), ClientSecret: registered.text("client_secret"), Issuer: acme},
			}
		})
		o.grant(ana)
		editor := o.editor()
		b := o.browse().open(editor.AuthorizeURL("resource", o.public+"/api")).inspectEverywhere("providers")
		submit := func(script string) {
			b.leaveBy(func(ctx context.Context, target *chromedp.Target) (chromedp.Void, error) {
				_, err := chromedp.Evaluate[bool](script+".requestSubmit(), true")(ctx, target)
				return chromedp.Void{}, err
			})
		}
		const chooseAna = `[...document.forms].find((form) => form.textContent.includes("ana@example.com"))`

		accounts := map[string]bool{}
		for _, label := range []string{"Acme", "Google", "GitHub", "Microsoft"} {
			b.follow("Continue with " + label)
			switch label {
			case "Acme":
				submit(`Object.assign(document.forms[0].login, {value: "ana@example.com"}).form.password.value = "any", document.forms[0]`)
				submit(`document.forms[0]`)
			case "Microsoft":
				submit(chooseAna)
				b.shows("Microsoft does not vouch").fill("Code", o.inbox.Code(ana)).follow("Sign in")
			default:
				submit(chooseAna)
			}
			tokens := editor.Redeem(b.shows("signed in as " + ana).follow("Allow").answer().Get("code"))
			accounts[o.as(tokens.AccessToken, "POST", "/api/v1/cli/validate", "").expect(200).text("user_id")] = true
			b.open(editor.AuthorizeURL("resource", o.public+"/api")).follow("Use another account")
		}
		equal(t, len(accounts), 1)
	})
}

func TestSwitchFromAnOutsideIssuerKeepsEveryAccount(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		const ana = "ana@example.com"
		up := newMock(t, "t")
		told := up.as("up")
		told.ForwardIdentity = true
		w := start(t, database, serving(told))
		subjectTold := func(c *client) string {
			c.call("up__t").expect(200)
			calls := up.received("tools/call")
			payload := strings.Split(calls[len(calls)-1].request.Header.Get("Tollgate-Identity"), ".")[1]
			return gjson.GetBytes(must(base64.RawURLEncoding.DecodeString(payload)), "sub").String()
		}
		before := w.person(ana)
		subject := subjectTold(before)
		key := w.admin("POST", "/api/keys", `{"email":"`+ana+`"}`).expect(201).text("key")

		outside := w.settings.OAuth.Issuer
		w.settings.OAuth.Issuer = config.BuiltinIssuer
		w.restart()
		before.on(w).ping().expect(401)
		editor := signin.NewClient(t, web.Transport, w.url).Registered("Editor")
		tokens := editor.Connect(signin.NewBrowser(t, web.Transport).Open(editor.AuthorizeURL()).WithKey(key))
		equal(t, subjectTold(w.client("/mcp", tokens.AccessToken)), subject)

		w.settings.OAuth.Issuer = outside
		w.restart()
		equal(t, subjectTold(before.on(w)), subject)
	})
}

func TestSigningOutEndsAnOpenStream(t *testing.T) {
	t.Parallel()
	o := newOwnIssuer(t).start(t, onPostgres(t))
	ana := o.user("ana")
	editor := o.editor()
	browser := signin.NewBrowser(t, web.Transport).Open(editor.AuthorizeURL()).AskForCode(ana.email)
	tokens := editor.Connect(browser.Enter(o.inbox.Code(ana.email)))
	stream := (*o.replicas.Load())[1].client("/mcp", tokens.AccessToken).listen()

	admin := newShell(t, "TOLLGATE_URL="+o.url, "TOLLGATE_API_KEY="+adminKey)
	admin.run("client list "+ana.email, ana.email+` +Editor +/mcp`)
	admin.run("rotate-signing-key", "Replaced")
	o.everyReplicaAnswers(200, tokens)
	admin.run("client sign-out "+ana.email, "Signed "+ana.email+" out")
	o.everyReplicaAnswers(401, tokens)
	stream.body()
	admin.run("audit", "person.sign_out")
	admin.fail("client disconnect gone", "not found")
}

func TestLoginUsesTheBuiltinPages(t *testing.T) {
	t.Parallel()
	o := newOwnIssuer(t).start(t)
	o.grant("ana@example.com")
	sh := newShell(t, "BROWSER=true")
	cmd := binary.Command(t, sh.dir, binary.Path(t), "login", o.public)
	cmd.Env = append(cmd.Env, sh.env...)
	login := binary.Start(t, cmd)
	browser := signin.NewBrowser(t, web.Transport).Open(login.Await(`(http\S+/oauth/authorize\S+)\n`))
	browser.AskForCode("ana@example.com").Enter(o.inbox.Code("ana@example.com")).Shows("manage your account").Press("Allow")
	browser.Open(browser.Callback.String()).Shows("You are signed in")
	login.Await("You are ana@example.com")
}

func TestOnlyATrustedProxyCanNameTheNetworkThatLimitsCount(t *testing.T) {
	t.Parallel()
	for proxies, want := range map[string]int{"10.0.0.0/8": 1, "127.0.0.1/32": 2} {
		o := newOwnIssuer(t).start(t, func(c *config.Config) {
			c.TrustedProxies = []string{proxies}
			c.Limits.MailsPerHour = 5
		})
		for _, forwarded := range []string{"192.0.2.1", "198.51.100.9, 192.0.2.1", "2001:db8::1", "2001:db8::2"} {
			browser := signin.NewBrowser(t, web.Transport)
			browser.Header.Set("X-Forwarded-For", forwarded)
			browser.Open(o.editor().AuthorizeURL()).AskForCode("new@example.org")
		}
		equal(t, len(o.inbox.To("new@example.org")), want)
	}
}
