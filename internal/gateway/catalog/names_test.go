package catalog

import (
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
)

func TestToolNamesAreSafeAndStable(t *testing.T) {
	for _, tt := range []struct{ prefix, own, alias, want string }{
		{"github", "create-issue", "", "github__create-issue"},
		{"", "create_issue", "", "create_issue"},
		{"a", "b__c", "", "a__b__c"},
		{"a", "admin.users/list", "users", "a__users"},
		{"a", "admin.users/list", "", "a__admin_users_list_"},
		{"github", strings.Repeat("x", 60), "", "github__" + strings.Repeat("x", 47) + "_"},
	} {
		pattern := "^" + tt.want + "$"
		if strings.HasSuffix(tt.want, "_") {
			pattern = "^" + tt.want + "[0-9a-f]{8}$"
		}
		if got := toolName(tt.prefix, tt.own, tt.alias, 64); !regexp.MustCompile(pattern).MatchString(got) {
			t.Errorf("%q: got %q, want %s", tt.own, got, pattern)
		}
	}
}

func randomText(random *rand.Rand, pieces ...string) string {
	var text strings.Builder
	for range 1 + random.IntN(6) {
		text.WriteString(pieces[random.IntN(len(pieces))])
	}
	return text.String()
}

func TestEveryURILeadsBackToItsServerAndItself(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 5000 {
		own := randomText(random, "ui", "file", "https", "tollgate", ":", "://", "/", "srv", "{id}", "a.b", "?q=1", "é")
		exposed := exposeURI("srv", own)
		prefix, back := splitURI(exposed)
		if web := strings.HasPrefix(own, "https://"); back != own || (prefix == "srv") == web || web && exposed != own {
			t.Fatalf("%q became %q, then %q of %q", own, exposed, back, prefix)
		}
	}
	if got := exposeURI("srv", "ui://x/app.html") + " " + exposeURI("srv", "file:///a.txt"); got != "ui://srv/x/app.html file:///srv/a.txt" {
		t.Errorf("got %s", got)
	}
}
