package cli

import (
	"bytes"
	"context"
	"encoding/pem"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// inEmptyFolder leaves the commands no settings, sign-ins or variables, and no network but the one given.
func inEmptyFolder(t *testing.T, network http.RoundTripper) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "TOLLGATE_") {
			t.Setenv(name, "") // This has it restored afterwards.
			_ = os.Unsetenv(name)
		}
	}
	dir := t.TempDir()
	t.Chdir(dir)
	t.Setenv("HOME", dir)
	t.Setenv("XDG_CONFIG_HOME", dir)
	usual := http.DefaultClient
	http.DefaultClient = &http.Client{Transport: network}
	t.Cleanup(func() { http.DefaultClient = usual })
}

// withServer points the commands at an installation in memory, as its administrator.
func withServer(t *testing.T, test func(t *testing.T, server *install.Install), options ...install.Option) {
	synctest.Test(t, func(t *testing.T) {
		server := install.Start(t, options...)
		inEmptyFolder(t, server.Network)
		t.Setenv("TOLLGATE_URL", install.URL)
		t.Setenv("TOLLGATE_API_KEY", install.AdminKey)
		test(t, server)
	})
}

// run takes a command line whose arguments have no spaces.
func run(t *testing.T, line string) (stdout string, err error) {
	var out strings.Builder
	root := newRoot()
	root.SetArgs(strings.Fields(line))
	root.SetIn(strings.NewReader(""))
	root.SetOut(&out)
	root.SetErr(t.Output())
	err = root.ExecuteContext(t.Context())
	return out.String(), err
}

func wantOutput(t *testing.T, line, pattern string) {
	t.Helper()
	if got, err := run(t, line); err != nil || !regexp.MustCompile(pattern).MatchString(got) {
		t.Errorf("tollgate %s\ngot the error %v, and:\n%s\nwant a match for %s", line, err, got, pattern)
	}
}

func wantError(t *testing.T, line, text string) {
	t.Helper()
	if _, err := run(t, line); err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("tollgate %s\ngot the error %v, want one with %q", line, err, text)
	}
}

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	if err := keyring.WriteFile(path, []byte(text)); err != nil {
		t.Fatal(err)
	}
}

func TestMistakeOnTheCommandLineSaysWhatIsWanted(t *testing.T) {
	withServer(t, func(t *testing.T, _ *install.Install) {
		for line, want := range map[string]string{
			"workspace lst":                         `unknown command "lst"`,
			"workspace show":                        "usage: tollgate workspace show WORKSPACE",
			"workspace tools a b c":                 "usage: tollgate workspace tools WORKSPACE [WORDS]",
			"key list --all":                        `unknown flag: --all. See "tollgate key list --help"`,
			"workspace token create default":        `"name" not set`,
			"license grant a@b.example --seats two": "give a whole number",
			"license grant example.com":             "For a domain, give --seats",
			"license renew a@b.example --for 0":     "of one second at least",
			"license renew a@b.example --for soon":  "a time with its unit",
			"license list --limit 0":                "limit: expected number",
			"workspace call default t [1]":          "as one JSON object",
			"workspace server approve default up":   "--revision or --tools-revision",
			"workspace server add default nothing":  `no server that you may see is named "nothing"`,
			"connect ftp://mcp.test":                "it must start with https:// or http://",
			"login":                                 "has no sign-in",
			"migrate":                               "--to postgres://",
			"rotate-key":                            "the present master key is neither",
		} {
			wantError(t, line, want)
		}
	})
}

func TestFlagChangesOnlyItsOwnFieldAndEmptyClearsIt(t *testing.T) {
	withServer(t, func(t *testing.T, _ *install.Install) {
		const update = "license update ana@example.com --json "
		wantOutput(t, "license grant ana@example.com --note Paid --monthly-calls 5 --until 2029-12-31",
			`^Granted a license to ana@example.com \(active\)\n`)
		wantOutput(t, update+"--monthly-calls 7", `(?s)"expires_at": 1893456000,\s+"monthly_calls": 7,.*"note": "Paid"`)
		wantOutput(t, update+"--monthly-calls=", `(?s)"monthly_calls": null,.*"note": "Paid"`)
		wantOutput(t, "license renew ana@example.com --json --for 1d", `"expires_at": 1893542400,`)
		wantOutput(t, "license renew ana@example.com --json --for 60", `"expires_at": 1893542460,`)
		wantOutput(t, update+"--until never", `"expires_at": null`)
		wantError(t, "license renew ana@example.com --for 1d", "does not expire")
	})
}

func TestListIsATableAHintOrJSON(t *testing.T) {
	withServer(t, func(t *testing.T, server *install.Install) {
		wantOutput(t, "license list", `^No licenses found. Grant one with`)
		wantOutput(t, "license list --json", `^\{\n  "licenses": \[\],\n`)
		server.Person("ana")
		wantOutput(t, "license list --limit 1",
			`^LICENSE {10}STATUS  SEATS .*\nana@example.com  active .*\nFor more, add --offset 1\n$`)
		wantOutput(t, "license export", `^email,.*\nana@example.com,`)
	})
}

func TestNameStandsForAnIDUnlessTwoShareIt(t *testing.T) {
	withServer(t, func(t *testing.T, server *install.Install) {
		server.Workspace(install.Admin, "R&D")
		wantOutput(t, "workspace show r&d", `^Name +R&D\n`)

		first := server.Token(install.Admin, "default")
		server.Token(install.Admin, "default")
		wantError(t, "workspace token revoke default test", `2 tokens are named "test". Say which: `)
		wantOutput(t, "workspace token revoke default "+first.ID, "^Revoked")
		wantOutput(t, "workspace token revoke default test", "^Revoked")
		wantOutput(t, "workspace token list default", ` revoked .*\n.* revoked `)

		wantOutput(t, "registry add Billing http://billing.test", `^@admin/billing is published and private\n$`)
		wantOutput(t, "workspace server add default billing --prefix pay --read-only", "its tools start with pay__")
		for _, ref := range []string{"pay", "@admin/billing", "BILLING"} {
			wantOutput(t, "workspace server disable default "+ref, "^Disabled")
		}
		wantOutput(t, "workspace server list default", `\npay +@admin/billing .* disabled .* read-only\n`)
	})
}

func TestCallPrintsTheToolsTextWithoutItsControlCharacters(t *testing.T) {
	up := &install.ToolServer{Tools: map[string]func(context.Context, wire.Raw) string{
		"say": func(_ context.Context, arguments wire.Raw) string { return arguments.At("text").Text() },
	}}
	withServer(t, func(t *testing.T, _ *install.Install) {
		wantOutput(t, `workspace call default up__say {"text":"one\n\u001b[2Jtwo"}`, `^one\n \[2Jtwo\n$`)
	}, install.Serving("up", up))
}

func TestDeployNamesOnlyANewSkillAfterItsFile(t *testing.T) {
	const steps = "steps: [{id: a, tool: up__t}]\n"
	withServer(t, func(t *testing.T, _ *install.Install) {
		writeFile(t, "triage.yaml", steps)
		wantOutput(t, "skill deploy triage.yaml", `^Deployed @admin/triage, version 1\. To add it: .* triage\n$`)
		writeFile(t, "other.yaml", steps+"slug: triage\n")
		wantOutput(t, "skill deploy other.yaml", `^Deployed @admin/triage,`)
		wantOutput(t, "skill show triage", `^Name +triage\n`)
		wantOutput(t, "skill list", `^SLUG .*\ntriage .*\n$`)
		writeFile(t, "typo.yaml", steps+"outptu: 1\n")
		wantError(t, "skill deploy typo.yaml", `typo.yaml: unknown field "outptu"`)
	})
}

func TestSecretComesFromStdinWithoutItsLastLineEnd(t *testing.T) {
	var cmd cobra.Command
	cmd.SetIn(strings.NewReader(" two\nlines \n"))
	if term.IsTerminal(int(os.Stdin.Fd())) {
		t.Skip("on a terminal, the value is asked for")
	}
	if got, err := readSecret(&cmd, "Value"); got != " two\nlines " || err != nil {
		t.Errorf("got %q and the error %v, want %q", got, err, " two\nlines ")
	}
}

func TestAdminKeyGoesOnlyToTheInstallationInThisFolder(t *testing.T) {
	inEmptyFolder(t, pipenet.New(t))
	writeFile(t, "tollgate.yaml", "data_dir: data\npublic_url: https://ours.test\n")
	writeFile(t, filepath.Join("data", keyring.AdminKeyFile), "ak_local")
	writeFile(t, filepath.Join("data", app.URLFile), "http://127.0.0.1:9001")
	for _, row := range []struct{ url, key, want string }{
		{"", "", "ak_local at http://127.0.0.1:9001"},
		{"http://localhost:9001/", "", "ak_local at http://localhost:9001"},
		{"https://ours.test", "", "ak_local at https://ours.test"},
		{"", "ak_given", "ak_given at http://127.0.0.1:9001"},
		{"https://other.test", "ak_given", "ak_given at https://other.test"},
		{"http://127.0.0.1:9002", "", "no credential for http://127.0.0.1:9002"},
		{"http://other.test:9001", "", "no credential for http://other.test:9001"},
		{"ours.test", "", `TOLLGATE_URL is "ours.test"`},
	} {
		t.Setenv("TOLLGATE_URL", row.url)
		t.Setenv("TOLLGATE_API_KEY", row.key)
		client, err := dial(t.Context(), &flags{})
		got := client.Credential + " at " + client.URL
		if err != nil {
			got = err.Error()
		}
		if !strings.HasPrefix(got, row.want) {
			t.Errorf("with the URL %q and the key %q, got %s, want %s", row.url, row.key, got, row.want)
		}
	}
}

func TestOnlyACertificateInThePinnedFileIsTrusted(t *testing.T) {
	file := filepath.Join(t.TempDir(), "cert.pem")
	block := func(content string) string {
		return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: []byte(content)}))
	}
	writeFile(t, file, block("first")+block("second"))
	for presented, want := range map[string]bool{"first": true, "second": true, "other": false} {
		if err := checkPinned(file, []byte(presented)); (err == nil) != want {
			t.Errorf("%s gave the error %v, want it trusted: %t", presented, err, want)
		}
	}
}

func TestRemedyIsSafeToPasteIntoAShell(t *testing.T) {
	for _, row := range []struct{ reason, email, holder, want string }{
		{license.ReasonMissing, "ana+x@example.com", "", "tollgate license grant ana+x@example.com"},
		{license.ReasonSuspended, "ana@example.com", "example.com", "tollgate license reinstate example.com"},
		{license.ReasonMissing, "$(id)@example.com", "", "tollgate license grant EMAIL"},
		{license.ReasonMissing, "--json@example.com", "", "tollgate license grant EMAIL"},
		{"unheard_of", "ana@example.com", "", ""},
	} {
		if got := remedy(row.reason, row.email, row.holder); got != row.want {
			t.Errorf("for %s, who is %s, got %q, want %q", row.email, row.reason, got, row.want)
		}
	}
}

func TestUnfinishedRotationGoesOnWithTheSameKey(t *testing.T) {
	draft := filepath.Join(t.TempDir(), "master.key.new")
	if _, err := nextMasterKey("", draft, false); err == nil {
		t.Error("a key was generated for the settings, want it refused: nobody would have it")
	}
	first, err := nextMasterKey("", draft, true)
	if err != nil {
		t.Fatal(err)
	}
	if again, err := nextMasterKey("", draft, true); err != nil || !bytes.Equal(again, first) {
		t.Errorf("the second run got %x and the error %v, want %x", again, err, first)
	}
	if _, err := nextMasterKey(keyring.NewMasterKey(), draft, true); err == nil {
		t.Error("another key was taken, want it refused while the first is unfinished")
	}
}

func TestOnlyASlowImportShowsProgress(t *testing.T) {
	if term.IsTerminal(int(os.Stderr.Fd())) {
		t.Skip("on a terminal, progress is shown in place")
	}
	synctest.Test(t, func(t *testing.T) {
		var stderr strings.Builder
		body := &upload{Reader: bytes.NewReader(make([]byte, 4))}
		stop := body.report(&stderr)
		time.Sleep(100 * time.Millisecond)
		stop()

		_, _ = body.Read(make([]byte, 1))
		stop = body.report(&stderr)
		time.Sleep(time.Second)
		_, _ = body.Read(make([]byte, 3))
		time.Sleep(time.Second)
		stop()
		if got, want := stderr.String(), "Sending... 25%\nImporting... 1.2 s\n"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestRegistryTakesAndShowsTheHeaderOfASecret(t *testing.T) {
	withServer(t, func(t *testing.T, _ *install.Install) {
		const add = "registry add Up http://up.test --auth-type header --auth-secret KEY --auth-header "
		wantError(t, add+"Host", "auth_header cannot be Host")
		wantOutput(t, add+"X-Api-Key", "is published")
		wantOutput(t, "registry show up", `Auth:? +header X-Api-Key KEY\n`)
	})
}
