// Package install runs a whole Tollgate in memory, for the tests of one of its packages.
//
// It has a real SQLite store, and no socket. Inside testing/synctest its time is the bubble's, so a test waits a
// minute with time.Sleep, at no cost. A test that uses it must be in an external package, such as workspace_test.
package install

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/storetest"
)

const (
	// URL is the installation's public URL.
	URL = "http://tollgate.test"
	// AdminKey is its admin key.
	AdminKey  = "ak_the-admin-key-of-these-tests"
	masterKey = "MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY="
)

// Admin is the caller that the admin key stands for.
var Admin = auth.Caller{Key: "admin key", Admin: true}

// Install is a running server, with its parts open to the test.
type Install struct {
	*app.App
	// Network reaches the server, and is all that the server can reach.
	Network *pipenet.Network
	// Inbox gets all that it mails.
	Inbox *signin.Inbox
	t     testing.TB
}

// Option changes the settings. It may add the hosts that they name to the network.
type Option func(*config.Config, *pipenet.Network)

// Start runs a server until the test ends.
func Start(t testing.TB, options ...Option) *Install {
	t.Helper()
	network := pipenet.New(t)
	settings := config.Default()
	settings.PublicURL = URL
	settings.DataDir = storetest.DataDir(t)
	settings.AdminKey = AdminKey
	settings.MasterKey = masterKey
	settings.ShutdownTimeout = time.Second
	settings.Workspaces = map[string]config.Workspace{}
	for _, option := range options {
		option(&settings, network)
	}
	inbox := &signin.Inbox{}
	server, err := app.New(t.Context(), app.Options{
		Settings:  settings,
		Log:       slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})),
		Listener:  network.Listen(strings.TrimPrefix(URL, "http://")),
		Transport: network,
		SendMail:  inbox.Send,
	})
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	served := make(chan error, 1)
	go func() { served <- server.Serve(ctx) }()
	t.Cleanup(func() {
		network.CloseIdleConnections()
		stop()
		if err := <-served; err != nil {
			t.Error(err)
		}
	})
	return &Install{
		App:     server,
		Network: network,
		Inbox:   inbox,
		t:       t,
	}
}

// Set is an Option for settings that name no host.
func Set(change func(*config.Config)) Option {
	return func(settings *config.Config, _ *pipenet.Network) { change(settings) }
}

// Serving is an Option that declares a server in the default workspace, at the host SLUG.test.
func Serving(slug string, server http.Handler) Option {
	return func(settings *config.Config, network *pipenet.Network) {
		declared := settings.Workspaces[config.DefaultWorkspace]
		declared.Servers = append(declared.Servers, config.Server{Slug: slug, URL: network.Serve(slug+".test", server)})
		settings.Workspaces[config.DefaultWorkspace] = declared
	}
}

// Person is someone who has a license and an API key.
type Person struct {
	// Caller is whom the gate makes of APIKey.
	auth.Caller
	APIKey string
}

// Person licenses NAME@example.com, with no plan.
func (i *Install) Person(name string) Person {
	i.t.Helper()
	ctx := i.t.Context()
	email := name + "@example.com"
	_, err := i.Licenses.Grant(ctx, Admin, licenseserver.Edit{Email: &email})
	i.check(err)
	key, err := i.Accounts.IssueKey(ctx, Admin, name, email)
	i.check(err)
	pass, err := i.Gate.Admit(ctx, key.Secret, auth.API)
	i.check(err)
	return Person{Caller: pass.Caller, APIKey: key.Secret}
}

// ChangeLicense edits a person's license as an administrator would.
func (i *Install) ChangeLicense(of Person, edit licenseserver.Edit) {
	i.t.Helper()
	_, err := i.Licenses.Update(i.t.Context(), Admin, of.Person.Email, edit)
	i.check(err)
}

// Workspace makes a workspace that the caller owns, and returns its slug.
func (i *Install) Workspace(owner auth.Caller, name string) string {
	i.t.Helper()
	made, err := i.Workspaces.Create(i.t.Context(), owner, workspace.Edit{Name: &name})
	i.check(err)
	return made.Slug
}

// Join makes a person a member of a workspace, and returns the token that comes with that.
func (i *Install) Join(person Person, slug string, role store.Role) workspace.IssuedToken {
	i.t.Helper()
	invited, err := i.Workspaces.Invite(i.t.Context(), Admin, slug, person.Person.Email, role, workspace.RulesEdit{})
	i.check(err)
	token, _, err := i.Workspaces.Accept(i.t.Context(), person.Caller, invited.Code)
	i.check(err)
	return token
}

// Token issues a token that acts for the caller.
func (i *Install) Token(by auth.Caller, slug string) workspace.IssuedToken {
	i.t.Helper()
	token, err := i.Workspaces.IssueToken(i.t.Context(), by, slug, workspace.TokenRequest{Name: "test"})
	i.check(err)
	return token
}

func (i *Install) check(err error) {
	i.t.Helper()
	if err != nil {
		i.t.Fatal(err)
	}
}
