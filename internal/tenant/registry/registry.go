// Package registry holds the rules for the servers, functions and skills that people register and publish, for
// workspaces to add.
//
// Every rule takes the caller, named by. A parameter named ref is an entry's id, or @author/slug.
package registry

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/names"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const maxSearchWords = 10

var errNotFound = fault.New(fault.NotFound, "MCP server not found")

// Service applies the rules.
type Service struct {
	audit.Log
	Host   *hosted.Host
	People People
}

// People is what the registry needs to know of a caller's place in the workspaces.
type People interface {
	// MayBuild refuses a caller who may not make or change entries.
	MayBuild(ctx context.Context, by auth.Caller) error
	// Onlooker says whose entries the caller may see.
	Onlooker(ctx context.Context, r store.Reader, by auth.Caller) (store.Onlooker, error)
}

// CanEdit reports whether the caller may change a server, and so see its URL, which may hold a key.
func CanEdit(by auth.Caller, server store.Server) bool {
	isAuthor := by.Person.ID != "" && by.Person.ID == server.AuthorID
	return isAuthor || by.Admin
}

// authorName returns the username under which the caller publishes.
func authorName(by auth.Caller) string { return cmp.Or(by.Person.Username, store.AdminUsername) }

// Register adds a server under the caller's username. It is a private draft unless the edit says otherwise.
func (s *Service) Register(ctx context.Context, by auth.Caller, wantedSlug string, edit Edit) (store.Server, error) {
	server, err := s.newEntry(ctx, by, store.KindProxy, wantedSlug, edit)
	if err != nil {
		return store.Server{}, err
	}
	err = s.Change(ctx, by, "server.register", func(tx store.Tx) (audit.Subject, error) {
		return subject(server), add(ctx, tx, server)
	})
	return server, err
}

// newEntry returns a checked entry that is not yet stored. With no wanted slug, the slug comes from the name.
func (s *Service) newEntry(
	ctx context.Context, by auth.Caller, kind, wantedSlug string, edit Edit,
) (store.Server, error) {
	if err := s.People.MayBuild(ctx, by); err != nil {
		return store.Server{}, err
	}
	server := store.Server{
		ID:           store.NewID(),
		Kind:         kind,
		AuthorID:     by.Person.ID,
		Author:       authorName(by),
		AuthType:     config.AuthSecretHeaders,
		Visibility:   store.VisibilityPrivate,
		ConfigSchema: "{}",
		CreatedAt:    s.Now(),
	}
	if err := edit.applyTo(&server, by, s.Now()); err != nil {
		return store.Server{}, err
	}
	server.Slug = strings.TrimPrefix(wantedSlug, "@"+server.Author+"/")
	if server.Slug == "" {
		server.Slug = names.Slug(server.Name, MaxSlug)
	}
	return server, CheckPrefix("slug", server.Slug)
}

// add stores a new entry, unless its author has one with that slug.
func add(ctx context.Context, tx store.Tx, server store.Server) error {
	_, err := tx.Server(ctx, server.FullSlug())
	if err == nil {
		return fault.New(fault.Conflict, "%s is already registered. Update it, or choose another slug", server.FullSlug())
	}
	if !errors.Is(err, store.ErrNotFound) {
		return err
	}
	return tx.AddServer(ctx, server)
}

// update stores a changed entry, and approves its new setup in the workspaces that the editor manages.
func update(ctx context.Context, tx store.Tx, editor auth.Caller, server store.Server, setupBefore string) error {
	if err := tx.UpdateServer(ctx, server); err != nil {
		return err
	}
	return tx.CarryApprovals(ctx, editor.Person.ID, editor.Admin, server.ID, setupBefore, server.Setup())
}

func subject(server store.Server) audit.Subject {
	return audit.Subject{TargetID: server.ID, Detail: server.FullSlug()}
}

// Update changes a server. If that changes where secrets go, its links wait for approval, except in the workspaces
// that the editor manages.
func (s *Service) Update(ctx context.Context, by auth.Caller, ref string, edit Edit) (server store.Server, _ error) {
	if err := s.People.MayBuild(ctx, by); err != nil {
		return server, err
	}
	action := "server.update"
	if edit.Published != nil && *edit.Published {
		action = "server.publish"
	}
	err := s.Change(ctx, by, action, func(tx store.Tx) (_ audit.Subject, err error) {
		server, err = s.editable(ctx, tx.Reader, by, ref)
		if err != nil {
			return audit.Subject{}, err
		}
		setupBefore := server.Setup()
		if err := edit.applyTo(&server, by, s.Now()); err != nil {
			return audit.Subject{}, err
		}
		return subject(server), update(ctx, tx, by, server, setupBefore)
	})
	return server, err
}

// Delete removes a server from the registry, and from every workspace.
func (s *Service) Delete(ctx context.Context, by auth.Caller, ref string) error {
	return s.Change(ctx, by, "server.delete", func(tx store.Tx) (audit.Subject, error) {
		server, err := s.editable(ctx, tx.Reader, by, ref)
		if err != nil {
			return audit.Subject{}, err
		}
		return subject(server), tx.DeleteServer(ctx, server.ID)
	})
}

// Get returns a server that the caller may see. The zero Caller is nobody, and sees the public ones.
func (s *Service) Get(ctx context.Context, by auth.Caller, ref string) (store.Server, error) {
	return s.visible(ctx, s.Store.Reader, by, ref)
}

// Search lists the servers that the caller may see, and whose name, slug, description or tags hold every word of the
// query. A kind, if given, narrows the list.
func (s *Service) Search(
	ctx context.Context, by auth.Caller, kind, query string, page store.Page,
) (found []store.Server, total int64, _ error) {
	words := strings.Fields(query)
	if len(words) > maxSearchWords {
		return nil, 0, fault.New(fault.Invalid, "q has more than %d words", maxSearchWords)
	}
	onlooker, err := s.People.Onlooker(ctx, s.Store.Reader, by)
	if err != nil {
		return nil, 0, err
	}
	return s.Store.SearchServers(ctx, onlooker, kind, words, page)
}

// visible finds a server that the caller may see. To them, any other does not exist.
func (s *Service) visible(ctx context.Context, r store.Reader, by auth.Caller, ref string) (store.Server, error) {
	server, err := r.Server(ctx, ref)
	if errors.Is(err, store.ErrNotFound) {
		return store.Server{}, errNotFound
	}
	if err != nil {
		return store.Server{}, err
	}
	onlooker, err := s.People.Onlooker(ctx, r, by)
	if err != nil {
		return store.Server{}, err
	}
	canSee, err := r.ServerVisible(ctx, onlooker, server.ID)
	if err == nil && !canSee {
		return store.Server{}, errNotFound
	}
	return server, err
}

// editable finds a server that the caller may change.
func (s *Service) editable(ctx context.Context, r store.Reader, by auth.Caller, ref string) (store.Server, error) {
	server, err := s.visible(ctx, r, by, ref)
	if err == nil && !CanEdit(by, server) {
		return store.Server{}, fault.New(fault.Forbidden, "Only the author of %s can change it", server.FullSlug())
	}
	return server, err
}
