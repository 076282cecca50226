package workspace

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/names"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
)

var errNoLink = fault.New(fault.NotFound, "Server not found in this workspace")

// LinkEdit is a change to a link. Nil fields stay as they are.
type LinkEdit struct {
	InjectSecrets []string
	DisplayOrder  *int
	Enabled       *bool
	ControlsEdit
}

func (e LinkEdit) applyTo(link *store.Link) error {
	link.DisplayOrder, link.Enabled = *cmp.Or(e.DisplayOrder, &link.DisplayOrder), *cmp.Or(e.Enabled, &link.Enabled)
	if e.InjectSecrets != nil {
		link.InjectSecrets = nil
	}
	for _, key := range e.InjectSecrets {
		if name := registry.SecretName(key); name == "" {
			return fault.New(fault.Invalid, "inject_secrets must not hold an empty key")
		} else if !slices.Contains(link.InjectSecrets, name) {
			link.InjectSecrets = append(link.InjectSecrets, name)
		}
	}
	return e.ControlsEdit.applyTo(&link.Controls, link.Server)
}

// AddLink adds a published server, named by its id or as @author/slug. An empty prefix means the server's slug, or a variation if that is taken.
func (s *Service) AddLink(ctx context.Context, by auth.Caller, ref, serverRef, prefix string, edit LinkEdit) (link store.Link, _ error) {
	v, err := s.open(ctx, by, ref, store.RoleAdmin)
	if err != nil {
		return link, err
	}
	plan, err := s.planOf(ctx, v.OwnerID)
	if err != nil {
		return link, err
	}
	err = s.change(ctx, by, v.ID, store.RoleAdmin, "link.add", func(tx store.Tx, v visit) (string, string, error) {
		server, err := s.linkable(ctx, tx.Reader, by, serverRef)
		if err != nil {
			return "", "", err
		}
		link = store.Link{
			ID: store.NewID(), WorkspaceID: v.ID, ServerID: server.ID, Server: server, AddedBy: by.Scope(), Prefix: prefix,
			Enabled: true, ApprovedSetup: server.Setup(), CreatedAt: s.Now(),
		}
		if err := cmp.Or(edit.applyTo(&link), v.place(ctx, tx, &link, plan)); err != nil {
			return "", "", err
		}
		return link.ID, server.FullSlug(), tx.AddLink(ctx, link)
	})
	return link, err
}

func (s *Service) linkable(ctx context.Context, r store.Reader, by auth.Caller, serverRef string) (store.Server, error) {
	if serverRef == "" {
		return store.Server{}, fault.New(fault.Invalid, "server_id or function_id is required")
	}
	server, err := r.Server(ctx, serverRef)
	if err == nil && server.Hosted() && server.Fingerprint == "" && registry.CanEdit(by, server) {
		return server, fault.New(fault.Unprocessable, "This function is not deployed yet. Deploy it, then add it")
	}
	if errors.Is(err, store.ErrNotFound) || err == nil && (!server.Published || server.Hosted() && server.Fingerprint == "") {
		return server, fault.New(fault.NotFound, "MCP server not found or not published")
	} else if err != nil {
		return server, err
	}
	onlooker, err := s.Onlooker(ctx, r, by)
	if err != nil {
		return server, err
	}
	visible, err := r.ServerVisible(ctx, onlooker, server.ID)
	if err == nil && !visible {
		err = fault.New(fault.Forbidden, "This skill is private. Only its author, or with team visibility their teams, can add it")
	}
	return server, err
}

// place checks that the workspace has room for a new link, and settles its prefix.
func (v visit) place(ctx context.Context, tx store.Tx, link *store.Link, plan config.PlanLimits) error {
	links, err := tx.Links(ctx, v.ID)
	taken := func(prefix string) (bool, error) {
		return v.declares(prefix) || slices.ContainsFunc(links, func(l store.Link) bool { return l.Prefix == prefix }), nil
	}
	switch isTaken, _ := taken(cmp.Or(link.Prefix, link.Server.Slug)); {
	case err != nil:
		return err
	case slices.ContainsFunc(links, func(l store.Link) bool { return l.ServerID == link.ServerID }):
		return fault.New(fault.Conflict, "Server is already in this workspace")
	case int64(len(links)) >= int64(plan.ServersPerWorkspace):
		return fault.New(fault.Forbidden, "Server limit reached: the %s plan allows %d in a workspace. Remove one, or ask for a larger plan", plan.Name, plan.ServersPerWorkspace)
	case link.Prefix != "" && isTaken:
		return fault.New(fault.Conflict, "prefix %q is taken by another server of this workspace", link.Prefix)
	case isTaken:
		link.Prefix, err = names.FreeSlug(names.Slug(link.Server.Slug+"-"+link.Server.Author, registry.MaxSlug-5), taken)
		return err
	}
	link.Prefix = cmp.Or(link.Prefix, link.Server.Slug)
	return registry.CheckPrefix("prefix", link.Prefix)
}

// declares reports whether a server of the settings file goes by this name.
func (w Workspace) declares(name string) bool {
	return slices.ContainsFunc(w.DeclaredServers, func(s config.Server) bool { return s.Slug == name || s.NamePrefix() == name })
}

func isCalled(link store.Link, linkRef string) bool {
	return linkRef == link.ID || linkRef == link.Prefix || linkRef == link.ServerID
}

// changeLink edits a link, named by its id, its prefix or its server's id.
func (s *Service) changeLink(ctx context.Context, by auth.Caller, ref, linkRef, action string, edit func(store.Tx, store.Link) error) error {
	return s.change(ctx, by, ref, store.RoleAdmin, action, func(tx store.Tx, v visit) (string, string, error) {
		links, err := tx.Links(ctx, v.ID)
		switch i := slices.IndexFunc(links, func(l store.Link) bool { return isCalled(l, linkRef) }); {
		case err != nil:
			return "", "", err
		case i >= 0:
			return links[i].ID, links[i].Server.FullSlug(), edit(tx, links[i])
		case v.declares(linkRef):
			return "", "", fault.New(fault.Conflict, "This server is declared in the settings file. Change it there")
		}
		return "", "", errNoLink
	})
}

// UpdateLink changes a link.
func (s *Service) UpdateLink(ctx context.Context, by auth.Caller, ref, linkRef string, edit LinkEdit) error {
	return s.changeLink(ctx, by, ref, linkRef, "link.update", func(tx store.Tx, link store.Link) error {
		if err := edit.applyTo(&link); err != nil {
			return err
		}
		return tx.UpdateLink(ctx, link)
	})
}

// ApproveLink agrees to a server's present URL, auth settings, code and steps. A revision, if given, must be the one that the approver saw.
func (s *Service) ApproveLink(ctx context.Context, by auth.Caller, ref, linkRef, revision string) error {
	return s.changeLink(ctx, by, ref, linkRef, "link.approve", func(tx store.Tx, link store.Link) error {
		if link.ApprovedSetup = link.Server.Setup(); revision != "" && revision != link.ApprovedSetup {
			return fault.New(fault.Conflict, "The server has changed again since that revision. Look at it once more")
		}
		return tx.UpdateLink(ctx, link)
	})
}

// RemoveLink takes a server out of a workspace.
func (s *Service) RemoveLink(ctx context.Context, by auth.Caller, ref, linkRef string) error {
	return s.changeLink(ctx, by, ref, linkRef, "link.remove", func(tx store.Tx, link store.Link) error { return tx.DeleteLink(ctx, link.ID) })
}

func (s *Service) currentLink(ctx context.Context, by auth.Caller, ref, linkRef string, least store.Role) (Link, error) {
	snapshot, _, err := s.current(ctx, by, ref, least)
	if err != nil {
		return Link{}, err
	}
	i := slices.IndexFunc(snapshot.Links, func(l Link) bool { return isCalled(l.Link, linkRef) })
	if i < 0 {
		return Link{}, errNoLink
	}
	return snapshot.Links[i], nil
}

// TestLink lists a server's tools through probe, just as the gateway would reach it. A disabled link can be tested.
// failure says why the server did not answer; err is a refusal of the test itself.
func (s *Service) TestLink(ctx context.Context, by auth.Caller, ref, linkRef string, probe func(context.Context, Server) ([]string, error)) (tools []string, failure, err error) {
	link, err := s.currentLink(ctx, by, ref, linkRef, store.RoleAdmin)
	if err != nil {
		return nil, nil, err
	}
	if link.Problem != "" {
		return nil, errors.New(link.Problem), nil
	}
	// The list may depend on the secrets, so only the author's own test is shown to others.
	if tools, failure = probe(ctx, link.Target); failure == nil && !link.Declared && !link.Target.Locked() && link.Server.AuthorID == by.Person.ID {
		err = s.Store.WriteQuietly(ctx, func(tx store.Tx) error {
			if err := tx.SetServerTools(ctx, link.ServerID, tools); err != nil {
				return err
			}
			return s.Bounds.CheckStorage(ctx, tx, by.Account(), "")
		})
	}
	return tools, failure, err
}
