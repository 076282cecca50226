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
	useFile(t, text)
	secrets := env{
		"ADMIN_KEY": testAdminKey, "MASTER_KEY": testMasterKey, "LICENSE_SECRET": testSecret,
		"DATABASE_PASSWORD": "password", "GITHUB_TOKEN": "token", "CLIENT_SECRET": "secret",
	}
	if _, err := Load("", secrets.lookup); err != nil {
		t.Fatal(err)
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
