package workspace_test

import (
	"cmp"
	"context"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

var noRules workspace.RulesEdit

// team is a workspace with one person in each role, and a stranger who has a license too.
type team struct {
	*install.Install
	t                              *testing.T
	ctx                            context.Context
	slug                           string
	owner, admin, member, stranger install.Person
}

// withTeam runs a test in a synctest bubble, where time.Sleep moves the clock at no cost.
func withTeam(t *testing.T, test func(*testing.T, *team), options ...install.Option) {
	synctest.Test(t, func(t *testing.T) {
		tm := &team{Install: install.Start(t, options...), t: t, ctx: t.Context()}
		tm.owner = tm.Person("owner")
		tm.admin = tm.Person("admin")
		tm.member = tm.Person("member")
		tm.stranger = tm.Person("stranger")
		tm.slug = tm.Workspace(tm.owner.Caller, "Team")
		tm.Join(tm.admin, tm.slug, store.RoleAdmin)
		tm.Join(tm.member, tm.slug, store.RoleMember)
		test(t, tm)
	})
}

// withPlan changes the plan that everyone in a team has.
func withPlan(plan config.Plan) install.Option {
	return install.Set(func(settings *config.Config) { settings.Plans = map[string]config.Plan{"free": plan} })
}

// signedIn returns a person as they are with a JWT in place of their API key.
func signedIn(person install.Person) auth.Caller {
	return auth.Caller{Key: "sign-in", Person: person.Person}
}

// as returns the caller that the gate makes of a token.
func (tm *team) as(token workspace.IssuedToken) auth.Caller {
	tm.t.Helper()
	pass, err := tm.Gate.Admit(tm.ctx, token.Secret, auth.WorkspaceResource(token.WorkspaceSlug))
	check(tm.t, err)
	return pass.Caller
}

func (tm *team) works(token workspace.IssuedToken) bool {
	_, err := tm.Gate.Admit(tm.ctx, token.Secret, auth.WorkspaceResource(token.WorkspaceSlug))
	return err == nil
}

// snapshot returns the workspace as the gateway sees it, through the cache.
func (tm *team) snapshot() *workspace.Snapshot {
	tm.t.Helper()
	at, err := tm.Store.Epoch(tm.ctx)
	check(tm.t, err)
	snapshot, err := tm.Workspaces.Snapshot(tm.ctx, at, tm.slug)
	check(tm.t, err)
	return snapshot
}

// publish registers a public server. Nothing listens at its URL, and nothing in these tests connects to it.
func (tm *team) publish(author install.Person, slug string, edit registry.Edit) store.Server {
	tm.t.Helper()
	edit.Name = &slug
	edit.URL = new("http://" + slug + ".test/mcp")
	edit.Visibility = cmp.Or(edit.Visibility, new(store.VisibilityPublic))
	edit.Published = cmp.Or(edit.Published, new(true))
	server, err := tm.Registry.Register(tm.ctx, author.Caller, slug, edit)
	check(tm.t, err)
	return server
}

// link has the owner add a server that gets these secrets.
func (tm *team) link(server store.Server, secrets ...string) store.Link {
	tm.t.Helper()
	edit := workspace.LinkEdit{InjectSecrets: secrets}
	link, err := tm.Workspaces.AddLink(tm.ctx, tm.owner.Caller, tm.slug, server.ID, "", edit)
	check(tm.t, err)
	return link
}

// linkSkill adds a skill of the owner's under the prefix "skill".
func (tm *team) linkSkill() {
	tm.t.Helper()
	edit := registry.ProgramEdit{Name: new("skill"), Steps: []byte(`[{"id":"a","tool":"up__echo"}]`)}
	skill, err := tm.Registry.CreateProgram(tm.ctx, tm.owner.Caller, store.KindSkill, "", edit)
	check(tm.t, err)
	tm.link(skill.Entry)
}

func (tm *team) setSecret(key, value string) {
	tm.t.Helper()
	_, err := tm.Workspaces.SetSecret(tm.ctx, tm.owner.Caller, tm.slug, key, value)
	check(tm.t, err)
}

// errOf drops a result that a test does not need.
func errOf[T any](_ T, err error) error { return err }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("got the error %q, want none", err)
	}
}

// wantRefusal fails unless err is of this kind, and its message holds the text.
func wantRefusal(t *testing.T, what string, err error, kind fault.Kind, text string) {
	t.Helper()
	if !fault.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Errorf("%s: got %v, want a %d that says %q", what, err, kind, text)
	}
}
