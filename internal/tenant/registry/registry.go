// Package registry holds the rules for the servers that people register and publish, for workspaces to add.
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
	return by.Admin || by.Person.ID != "" && by.Person.ID == server.AuthorID
}

// Register adds a server under the caller's username. It is a private draft unless the edit says otherwise.
func (s *Service) Register(ctx context.Context, by auth.Caller, wantedSlug string, edit Edit) (store.Server, error) {
	server, err := s.newEntry(ctx, by, store.KindProxy, wantedSlug, edit)
	if err != nil {
		return store.Server{}, err
	}
	return server, s.Change(ctx, by, "server.register", func(tx store.Tx) (audit.Subject, error) { return subject(server), add(ctx, tx, server) })
}

func (s *Service) newEntry(
	ctx context.Context, by auth.Caller, kind, wantedSlug string, edit Edit,
) (store.Server, error) {
	if err := s.People.MayBuild(ctx, by); err != nil {
		return store.Server{}, err
	}
	server := store.Server{
		ID: store.NewID(), Kind: kind, AuthorID: by.Person.ID, Author: cmp.Or(by.Person.Username, store.AdminUsername),
		AuthType: config.AuthSecretHeaders, Visibility: store.VisibilityPrivate, ConfigSchema: "{}", CreatedAt: s.Now(),
	}
	if err := edit.applyTo(&server, by, s.Now()); err != nil {
		return store.Server{}, err
	}
	server.Slug = cmp.Or(strings.TrimPrefix(wantedSlug, "@"+server.Author+"/"), names.Slug(server.Name, MaxSlug))
	return server, CheckPrefix("slug", server.Slug)
}

func add(ctx context.Context, tx store.Tx, server store.Server) error {
	if _, err := tx.Server(ctx, server.FullSlug()); !errors.Is(err, store.ErrNotFound) {
		return cmp.Or(err, error(fault.New(fault.Conflict, "%s is already registered. Update it, or choose another slug", server.FullSlug())))
	}
	return tx.AddServer(ctx, server)
}

func subject(server store.Server) audit.Subject {
	return audit.Subject{TargetID: server.ID, Detail: server.FullSlug()}
}

// Update changes a server. If that changes where secrets go, its links wait for approval, except in the editor's own workspaces.
func (s *Service) Update(ctx context.Context, by auth.Caller, ref string, edit Edit) (server store.Server, _ error) {
	if err := s.People.MayBuild(ctx, by); err != nil {
		return server, err
	}
	action := "server.update"
	if edit.Published != nil && *edit.Published {
		action = "server.publish"
	}
	err := s.Change(ctx, by, action, func(tx store.Tx) (_ audit.Subject, err error) {
		if server, err = s.editable(ctx, tx.Reader, by, ref); err != nil {
			return audit.Subject{}, err
		}
		before := server.Setup()
		if err := edit.applyTo(&server, by, s.Now()); err != nil {
			return audit.Subject{}, err
		}
		if err := tx.UpdateServer(ctx, server); err != nil {
			return audit.Subject{}, err
		}
		return subject(server), tx.CarryApprovals(ctx, by.Person.ID, by.Admin, server.ID, before, server.Setup())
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

// Search lists the servers that the caller may see and whose name, slug, description or tags hold every word of the query.
// A kind, if given, narrows the list.
func (s *Service) Search(ctx context.Context, by auth.Caller, kind, query string, page store.Page) (found []store.Server, total int64, _ error) {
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

func (s *Service) editable(ctx context.Context, r store.Reader, by auth.Caller, ref string) (store.Server, error) {
	server, err := s.visible(ctx, r, by, ref)
	if err == nil && !CanEdit(by, server) {
		return store.Server{}, fault.New(fault.Forbidden, "Only the author of %s can change it", server.FullSlug())
	}
	return server, err
}
