package config

import (
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// anySlug stands for the key of a workspace or a server in a setting's path.
const anySlug = "*"

// settingsOf lists the path of every setting under a type.
func settingsOf(typ reflect.Type, at setting) []setting {
	if kind := typ.Kind(); kind == reflect.Map || kind == reflect.Slice {
		return settingsOf(typ.Elem(), at.child(anySlug))
	}
	if typ.Kind() != reflect.Struct {
		return nil
	}
	var all []setting
	for _, f := range fieldsOf(reflect.Zero(typ)) {
		if f.value.Kind() != reflect.Struct {
			all = append(all, at.child(f.key))
		}
		all = append(all, settingsOf(f.value.Type(), at.child(f.key))...)
	}
	return all
}

// sets reports whether n gives the setting a value.
func sets(n *node, path setting) bool {
	if len(path) == 0 {
		return !n.isNull()
	}
	if n.kind == listNode {
		return slices.ContainsFunc(n.items, func(item *node) bool { return sets(item, path[1:]) })
	}
	return slices.ContainsFunc(n.entries, func(e entry) bool {
		return (path[0] == e.key || path[0] == anySlug) && sets(e.value, path[1:])
	})
}

func TestExampleShowsTheDefaults(t *testing.T) {
	testAccepted(t, Load, []accepted{{name: "as it is", file: Example, want: func(c *Config) {
		c.Workspaces = map[string]Workspace{DefaultWorkspace: {Access: AccessLicensed}}
	}}})
}

func TestExampleSwitchedOnLoadsAndHasEverySetting(t *testing.T) {
	text := regexp.MustCompile(`(?m)^( *)#(\S)`).ReplaceAllString(Example, "$1$2")
	secrets := env{
		"ADMIN_KEY": testAdminKey, "MASTER_KEY": testMasterKey, "LICENSE_SECRET": testSecret,
		"DATABASE_PASSWORD": "password", "GITHUB_TOKEN": "token", "CLIENT_SECRET": "secret",
		"STRIPE_KEY": "sk_test_1", "STRIPE_WEBHOOK_SECRET": "whsec_1", "WEBHOOK_SECRET": testSecret,
	}
	// Billing and signup cannot go with a license server, nor tls.acme with tls.cert, so each side is loaded without
	// the other.
	withoutServer := strings.Replace(text, "url: https://licenses.example.com", "", 1)
	withoutSelling := regexp.MustCompile(`(?m)^    (plan|days|then|secret_key|webhook_secret): .*$`).ReplaceAllString(text, "")
	withoutServer = regexp.MustCompile(`(?m)^  (cert|key): .*\.pem$`).ReplaceAllString(withoutServer, "")
	withoutSelling = regexp.MustCompile(`(?m)^  acme:\n(    .*\n)+`).ReplaceAllString(withoutSelling, "")
	for _, side := range []string{withoutServer, withoutSelling} {
		useFile(t, side)
		if _, err := Load("", secrets.lookup); err != nil {
			t.Fatal(err)
		}
	}
	root, err := parse(DefaultFile, text)
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range settingsOf(reflect.TypeFor[Config](), nil) {
		if !sets(root, path) {
			t.Errorf("tollgate.example.yaml lacks %s", path)
		}
	}
}

func TestDocsListEverySetting(t *testing.T) {
	page, err := os.ReadFile("../docs/settings.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range settingsOf(reflect.TypeFor[Config](), nil) {
		// The fields of a workspace or a server have tables of their own.
		parts := strings.Split(path.String(), anySlug+".")
		name := "`" + parts[len(parts)-1] + "`"
		if !strings.Contains(string(page), "\n| "+name+" |") {
			t.Errorf("docs/settings.md has no row for %s", path)
		}
	}
}
