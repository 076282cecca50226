package admission_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

// world is a few people, and all that they and an administrator have made.
type world struct {
	*install.Install
	t      *testing.T
	ctx    context.Context
	random *rand.Rand

	people      []install.Person
	slugs       []string
	credentials []credential
	// tokens and keys hold ids, and tokenSlugs each token's workspace.
	tokens, tokenSlugs, keys []string
	signIns                  []signIn
}

type credential struct{ name, secret, path string }

const (
	sharedDomain = "example.com"
	teamServer   = "@ana/team"
)

func newWorld(t *testing.T, random *rand.Rand, first *install.Install) *world {
	w := &world{Install: first, t: t, ctx: t.Context(), random: random}
	for _, name := range []string{"ana", "bo", "cy"} {
		person := w.Person(name)
		w.people = append(w.people, person)
		w.add(name+"'s key", person.APIKey, "/api")
		w.add(name, install.JWT(name, person.Person.Email, endpoint.Path), endpoint.Path)
	}
	w.add("another ana", install.JWT("other", "ana@example.com", endpoint.Path), endpoint.Path)
	// Bo may use Ana's server in his workspace only while he is in hers.
	w.join(w.people[1], w.create(w.people[0]))
	his := w.create(w.people[1])
	w.check(w.register())
	_, err := w.Workspaces.AddLink(w.ctx, w.people[1].Caller, his, teamServer, "", workspace.LinkEdit{InjectSecrets: []string{"KEY"}})
	w.check(err)
	return w
}

func (w *world) check(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func pick[T any](w *world, from []T) T { return from[w.random.IntN(len(from))] }

func (w *world) shuffled(names []string) []string {
	w.random.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
	return names
}

func (w *world) flag() *bool             { return new(w.random.IntN(2) == 0) }
func (w *world) text() *string           { return new(fmt.Sprint("t", w.random.Uint32())) }
func (w *world) someone() install.Person { return pick(w, w.people) }
func (w *world) email() string           { return w.someone().Person.Email }
func (w *world) slug() string            { return pick(w, w.slugs) }
func (w *world) holder() string          { return pick(w, []string{w.email(), w.email(), sharedDomain}) }

func (w *world) add(name, secret, path string) {
	w.credentials = append(w.credentials, credential{name: name, secret: secret, path: path})
}

func (w *world) keep(token workspace.IssuedToken, slug string) {
	w.tokens = append(w.tokens, token.ID)
	w.tokenSlugs = append(w.tokenSlugs, slug)
	w.add("the token "+token.ID, token.Secret, "/ws/"+slug)
}

// create gives the workspace a token for nobody, so that it is always looked at.
func (w *world) create(owner install.Person) string {
	slug := w.Workspace(owner.Caller, *w.text())
	w.slugs = append(w.slugs, slug)
	w.add("the token for nobody", w.Token(install.Admin, slug).Secret, "/ws/"+slug)
	w.keep(w.Token(owner.Caller, slug), slug)
	return slug
}

func (w *world) join(person install.Person, slug string) {
	w.keep(w.Join(person, slug, store.RoleMember), slug)
}

func (w *world) register() error {
	_, err := w.Registry.Register(w.ctx, w.people[0].Caller, "team", registry.Edit{
		Name:       new("Team"),
		URL:        new("https://team.example/mcp"),
		Visibility: new(store.VisibilityTeam),
		Published:  new(true),
	})
	return err
}

func (w *world) editLicense(edit licenseserver.Edit) error {
	_, err := w.Licenses.Update(w.ctx, install.Admin, w.holder(), edit)
	return err
}

// licenseEveryone keeps the world from ending up with nothing but refusals.
func (w *world) licenseEveryone() {
	for _, person := range w.people {
		_, _ = w.Licenses.Grant(w.ctx, install.Admin, licenseserver.Edit{Email: &person.Person.Email})
		w.ChangeLicense(person, licenseserver.Edit{Suspended: new(false)})
	}
}

func connectable(workspaceID string) workspace.Server {
	return workspace.Server{Place: store.Place{WorkspaceID: workspaceID, Server: "crm"}}
}

func (w *world) takeSeat() error {
	_ = w.Licenses.Revoke(w.ctx, install.Admin, "cy@example.com")
	_, _ = w.Licenses.Grant(w.ctx, install.Admin, licenseserver.Edit{Domain: new(sharedDomain), Seats: new(int64(1))})
	_, _ = w.Licenses.Update(w.ctx, install.Admin, sharedDomain, licenseserver.Edit{Suspended: new(false)})
	w.askAll(w.Install)
	_, err := w.Gate.Admit(w.ctx, install.JWT("cy", "cy@example.com", endpoint.Path), endpoint)
	return err
}

// changes are all the kinds of write that the gate's answers rest on.
var changes = map[string]func(*world) error{
	"grant to a person": func(w *world) error {
		_, err := w.Licenses.Grant(w.ctx, install.Admin, licenseserver.Edit{Email: new(w.email()), Plan: new("pro")})
		return err
	},
	"grant to the domain": func(w *world) error {
		_, err := w.Licenses.Grant(w.ctx, install.Admin, licenseserver.Edit{Domain: new(sharedDomain), Seats: new(int64(1))})
		return err
	},
	"change an allowance": func(w *world) error {
		return w.editLicense(licenseserver.Edit{MonthlyCalls: new(new(w.random.Int64N(1000)))})
	},
	"suspend or reinstate": func(w *world) error { return w.editLicense(licenseserver.Edit{Suspended: w.flag()}) },
	"move a license": func(w *world) error {
		return w.editLicense(licenseserver.Edit{Email: new(*w.text() + "@example.org"), Domain: new(""), Seats: new(int64(0))})
	},
	"revoke a license": func(w *world) error { return w.Licenses.Revoke(w.ctx, install.Admin, w.holder()) },
	"redeem a license key": func(w *world) error {
		keys, err := w.Licenses.IssueKeys(w.ctx, install.Admin, licenseserver.KeyOrder{Plan: "business", Days: 30, Count: 1})
		w.check(err)
		_, err = w.Licenses.Redeem(w.ctx, w.people[w.random.IntN(len(w.people))].Caller, keys[0].Text)
		return err
	},
	"revoke the license keys": func(w *world) error {
		keys, err := w.Licenses.Keys(w.ctx, install.Admin, store.Page{Limit: 100})
		for _, key := range keys {
			w.check(w.Licenses.RevokeKey(w.ctx, install.Admin, key.ID))
		}
		return err
	},
	"take a seat": (*world).takeSeat,
	"free a seat": func(w *world) error {
		if err := w.takeSeat(); err != nil {
			return err
		}
		w.askAll(w.Install)
		return w.Licenses.FreeSeat(w.ctx, install.Admin, sharedDomain, "cy@example.com")
	},
	"unbind, and sign in as another": func(w *world) error {
		err := w.Licenses.Unbind(w.ctx, install.Admin, "ana@example.com")
		_, _ = w.Gate.Admit(w.ctx, install.JWT(pick(w, []string{"ana", "other"}), "ana@example.com", endpoint.Path), endpoint)
		return err
	},

	"issue a key": func(w *world) error {
		key, err := w.Accounts.IssueKey(w.ctx, install.Admin, "key", w.email())
		w.keys = append(w.keys, key.ID)
		w.add("the key "+key.ID, key.Secret, "/api")
		return err
	},
	"erase a person": func(w *world) error {
		// It is someone new, since the others must stay for the other changes.
		person := w.Person(*w.text())
		w.add("the key of an erased person", person.APIKey, "/api")
		w.keep(w.Token(person.Caller, w.Workspace(person.Caller, person.Person.Username)), person.Person.Username)
		w.join(person, w.slugs[0])
		w.askAll(w.Install)
		return w.Accounts.Erase(w.ctx, install.Admin, person.Person.Email)
	},
	"revoke a token outside its workspace": func(w *world) error {
		return w.Accounts.RevokeToken(w.ctx, install.Admin, pick(w, w.tokens))
	},
	"delete a key": func(w *world) error {
		return w.Accounts.DeleteKey(w.ctx, install.Admin, pick(w, append([]string{"none"}, w.keys...)))
	},
	"issue a token": func(w *world) error {
		slug := w.slug()
		token, err := w.Workspaces.IssueToken(w.ctx, w.someone().Caller, slug, workspace.TokenRequest{Name: "token"})
		if err == nil {
			w.keep(token, slug)
		}
		return err
	},
	"revoke a token": func(w *world) error {
		i := w.random.IntN(len(w.tokens))
		return w.Workspaces.RevokeToken(w.ctx, install.Admin, w.tokenSlugs[i], w.tokens[i])
	},

	"make and delete a workspace": func(w *world) error {
		slug := w.Workspace(install.Admin, *w.text())
		w.add("the token of a deleted workspace", w.Token(install.Admin, slug).Secret, "/ws/"+slug)
		w.askAll(w.Install)
		return w.Workspaces.Delete(w.ctx, install.Admin, slug)
	},
	"change a workspace": func(w *world) error {
		return w.Workspaces.Update(w.ctx, install.Admin, w.slug(), workspace.Edit{Name: w.text(), ToolSearch: w.flag()})
	},
	"invite": func(w *world) error {
		_, err := w.Workspaces.Invite(w.ctx, install.Admin, w.slug(), w.people[2].Person.Email, store.RoleMember, workspace.RulesEdit{})
		return err
	},
	"change a member's rules": func(w *world) error {
		return w.Workspaces.UpdateMember(w.ctx, install.Admin, w.slug(), w.email(), "", workspace.RulesEdit{Deny: []string{*w.text()}})
	},
	"leave or join the author's team": func(w *world) error {
		if w.Workspaces.RemoveMember(w.ctx, install.Admin, w.slugs[0], w.people[1].Person.Email) != nil {
			w.join(w.people[1], w.slugs[0])
		}
		return nil
	},

	"set a secret": func(w *world) error {
		_, err := w.Workspaces.SetSecret(w.ctx, install.Admin, w.slugs[1], "KEY", *w.text())
		return err
	},
	"delete a secret": func(w *world) error { return w.Workspaces.DeleteSecret(w.ctx, install.Admin, w.slugs[1], "KEY") },
	"set or delete a personal secret": func(w *world) error {
		if w.Workspaces.DeletePersonalSecret(w.ctx, w.people[1].Caller, w.slugs[1], "KEY") == nil {
			return nil
		}
		_, err := w.Workspaces.SetPersonalSecret(w.ctx, w.people[1].Caller, w.slugs[1], "KEY", *w.text())
		return err
	},
	"change a server": func(w *world) error {
		_, err := w.Registry.Update(w.ctx, w.people[0].Caller, teamServer, registry.Edit{Description: w.text()})
		return err
	},
	"change a link": func(w *world) error {
		return w.Workspaces.UpdateLink(w.ctx, install.Admin, w.slug(), "team", workspace.LinkEdit{DisplayOrder: new(w.random.IntN(99))})
	},
	"add or remove a link": func(w *world) error {
		if w.Workspaces.RemoveLink(w.ctx, install.Admin, w.slugs[0], "team") == nil {
			return nil
		}
		_, err := w.Workspaces.AddLink(w.ctx, w.people[0].Caller, w.slugs[0], teamServer, "", workspace.LinkEdit{})
		return err
	},
	"connect or disconnect an account": func(w *world) error {
		stored, err := w.Store.Workspace(w.ctx, config.DefaultWorkspace)
		w.check(err)
		connection := store.Authorization{
			ID:          store.NewID(),
			AccountID:   w.someone().Person.ID,
			Place:       connectable(stored.ID).Place,
			Destination: auth.Hash(""),
			CreatedAt:   time.Now(),
		}
		earlier, err := w.Store.ConnectionsIn(w.ctx, connection.AccountID, stored.ID)
		w.check(err)
		return w.Store.Write(w.ctx, func(tx store.Tx) error {
			if len(earlier) > 0 {
				return tx.DeleteAuthorization(w.ctx, earlier[0].ID)
			}
			return tx.AddAuthorization(w.ctx, connection)
		})
	},
}
