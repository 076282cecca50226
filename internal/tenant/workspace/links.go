package workspace

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/names"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
)

var errNoLink = fault.New(fault.NotFound, "Server not found in this workspace")

// AddLink adds a published server to a workspace. serverRef is its id, or @author/slug.
// An empty prefix means the server's slug, or a variation of it if that is taken.
func (s *Service) AddLink(
	ctx context.Context, by auth.Caller, ref, serverRef, prefix string, edit LinkEdit,
) (link store.Link, _ error) {
	v, err := s.open(ctx, by, ref, store.RoleAdmin)
	if err != nil {
		return link, err
	}
	limits, err := s.planOf(ctx, v.OwnerID)
	if err != nil {
		return link, err
	}

	err = s.change(ctx, by, v.ID, store.RoleAdmin, "link.add", func(tx store.Tx, v visit) (audit.Subject, error) {
		server, err := s.linkable(ctx, tx.Reader, by, serverRef)
		if err != nil {
			return audit.Subject{}, err
		}
		link = store.Link{
			ID:            store.NewID(),
			WorkspaceID:   v.ID,
			ServerID:      server.ID,
			Server:        server,
			AddedBy:       by.Scope(),
			Enabled:       true,
			ApprovedSetup: server.Setup(),
			CreatedAt:     s.Now(),
		}
		if err := edit.applyTo(&link); err != nil {
			return audit.Subject{}, err
		}

		others, err := tx.Links(ctx, v.ID)
		if err != nil {
			return audit.Subject{}, err
		}
		if err := checkRoomForLink(others, server, limits); err != nil {
			return audit.Subject{}, err
		}
		link.Prefix, err = v.choosePrefix(others, server, prefix)
		if err != nil {
			return audit.Subject{}, err
		}
		return linkSubject(link), tx.AddLink(ctx, link)
	})
	return link, err
}

func linkSubject(link store.Link) audit.Subject {
	return audit.Subject{TargetID: link.ID, Detail: link.Server.FullSlug()}
}

var errNotPublished = fault.New(fault.NotFound, "MCP server not found or not published")

// linkable finds a server that the caller may add to a workspace.
func (s *Service) linkable(
	ctx context.Context, r store.Reader, by auth.Caller, serverRef string,
) (store.Server, error) {
	if serverRef == "" {
		return store.Server{}, fault.New(fault.Invalid, "server_id or function_id is required")
	}
	server, err := r.Server(ctx, serverRef)
	if err != nil {
		return store.Server{}, orMissing(err, errNotPublished)
	}

	undeployed := server.Hosted() && server.Fingerprint == ""
	if undeployed && registry.CanEdit(by, server) {
		return store.Server{}, fault.New(fault.Unprocessable, "This function is not deployed yet. Deploy it, then add it")
	}
	if undeployed || !server.Published {
		return store.Server{}, errNotPublished
	}

	onlooker, err := s.Onlooker(ctx, r, by)
	if err != nil {
		return store.Server{}, err
	}
	visible, err := r.ServerVisible(ctx, onlooker, server.ID)
	if err != nil {
		return store.Server{}, err
	}
	if !visible {
		return store.Server{}, fault.New(fault.Forbidden,
			"This skill is private. Only its author, or with team visibility their teams, can add it")
	}
	return server, nil
}

// checkRoomForLink refuses a server that the workspace has already, or that is one more than its plan allows.
func checkRoomForLink(others []store.Link, server store.Server, limits config.PlanLimits) error {
	if slices.ContainsFunc(others, func(other store.Link) bool { return other.ServerID == server.ID }) {
		return fault.New(fault.Conflict, "Server is already in this workspace")
	}
	if int64(len(others)) >= int64(limits.ServersPerWorkspace) {
		return fault.New(fault.Forbidden,
			"Server limit reached: the %s plan allows %d in a workspace. Remove one, or ask for a larger plan",
			limits.Name, limits.ServersPerWorkspace)
	}
	return nil
}

// maxPrefixStem leaves room for the suffix that makes a prefix unique.
const maxPrefixStem = registry.MaxSlug - 5

// choosePrefix returns the wanted prefix, which must be free. If none is wanted, it returns the server's slug or,
// if that is taken, the slug with its author's name.
func (w Workspace) choosePrefix(others []store.Link, server store.Server, wanted string) (string, error) {
	isTaken := func(prefix string) bool {
		hasIt := func(other store.Link) bool { return other.Prefix == prefix }
		return w.declares(prefix) || slices.ContainsFunc(others, hasIt)
	}
	prefix := cmp.Or(wanted, server.Slug)
	if !isTaken(prefix) {
		return prefix, registry.CheckPrefix("prefix", prefix)
	}
	if wanted != "" {
		return "", fault.New(fault.Conflict, "prefix %q is taken by another server of this workspace", wanted)
	}
	stem := names.Slug(server.Slug+"-"+server.Author, maxPrefixStem)
	return names.FreeSlug(stem, func(candidate string) (bool, error) { return isTaken(candidate), nil })
}

// declares reports whether a server of the settings file goes by this name.
func (w Workspace) declares(name string) bool {
	return slices.ContainsFunc(w.DeclaredServers, func(server config.Server) bool {
		return server.Slug == name || server.NamePrefix() == name
	})
}

// isCalled reports whether linkRef is the link's id, its prefix or its server's id.
func isCalled(link store.Link, linkRef string) bool {
	return linkRef == link.ID || linkRef == link.Prefix || linkRef == link.ServerID
}

// changeLink lets a manager edit one link. A server of the settings file cannot be changed this way.
func (s *Service) changeLink(
	ctx context.Context, by auth.Caller, ref, linkRef, action string, edit func(store.Tx, store.Link) error,
) error {
	return s.change(ctx, by, ref, store.RoleAdmin, action, func(tx store.Tx, v visit) (audit.Subject, error) {
		links, err := tx.Links(ctx, v.ID)
		if err != nil {
			return audit.Subject{}, err
		}
		for _, link := range links {
			if isCalled(link, linkRef) {
				return linkSubject(link), edit(tx, link)
			}
		}
		if v.declares(linkRef) {
			return audit.Subject{}, fault.New(fault.Conflict, "This server is declared in the settings file. Change it there")
		}
		return audit.Subject{}, errNoLink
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

// ApproveLink agrees to a server's present setup: its URL, auth settings, code and steps. seenSetup, unless empty, is
// the one that the approver looked at. If the server has changed since, nothing is approved.
func (s *Service) ApproveLink(ctx context.Context, by auth.Caller, ref, linkRef, seenSetup string) error {
	return s.changeLink(ctx, by, ref, linkRef, "link.approve", func(tx store.Tx, link store.Link) error {
		present := link.Server.Setup()
		if seenSetup != "" && seenSetup != present {
			return fault.New(fault.Conflict, "The server has changed again since you looked. Look at it once more")
		}
		link.ApprovedSetup = present
		return tx.UpdateLink(ctx, link)
	})
}

// RemoveLink takes a server out of a workspace.
func (s *Service) RemoveLink(ctx context.Context, by auth.Caller, ref, linkRef string) error {
	return s.changeLink(ctx, by, ref, linkRef, "link.remove", func(tx store.Tx, link store.Link) error {
		return tx.DeleteLink(ctx, link.ID)
	})
}

// currentLink returns a link as it is now, declared or not, to a caller who has at least the given role.
func (s *Service) currentLink(
	ctx context.Context, by auth.Caller, ref, linkRef string, least store.Role,
) (Link, error) {
	snapshot, _, err := s.current(ctx, by, ref, least)
	if err != nil {
		return Link{}, err
	}
	for _, link := range snapshot.Links {
		if isCalled(link.Link, linkRef) {
			return link, nil
		}
	}
	return Link{}, errNoLink
}

// ManagedLink returns a link, declared or not, to a manager of its workspace.
func (s *Service) ManagedLink(ctx context.Context, by auth.Caller, ref, linkRef string) (Link, error) {
	return s.currentLink(ctx, by, ref, linkRef, store.RoleAdmin)
}

// ConnectableServer returns a server at which the caller could connect their own account.
func (s *Service) ConnectableServer(ctx context.Context, by auth.Caller, ref, linkRef string) (Server, error) {
	link, err := s.currentLink(ctx, by, ref, linkRef, store.RoleMember)
	if err != nil {
		return Server{}, err
	}
	if link.Status != LinkActive || !link.Target.Locked() {
		return link.Target, fault.New(fault.Conflict,
			"Only an active server whose auth_type is oauth takes people's own accounts")
	}
	return link.Target, nil
}

// Probe connects to a server, and returns the names of its tools.
type Probe func(context.Context, Server) ([]string, error)

// TestLink lists a server's tools through probe, just as the gateway would reach it. A disabled link can be tested.
// failure says why the server did not answer; err is a refusal of the test itself.
func (s *Service) TestLink(
	ctx context.Context, by auth.Caller, ref, linkRef string, probe Probe,
) (tools []string, failure, err error) {
	link, err := s.ManagedLink(ctx, by, ref, linkRef)
	if err != nil {
		return nil, nil, err
	}
	if link.Problem != "" {
		return nil, errors.New(link.Problem), nil
	}
	tools, failure = probe(ctx, link.Target)
	if failure != nil {
		return tools, failure, nil
	}

	// The list may depend on the workspace's secrets, so the registry shows others only what the author's test found.
	isAuthor := !link.Declared && link.Server.AuthorID == by.Person.ID
	if isAuthor && !link.Target.Locked() {
		err = s.noteTools(ctx, by, link.ServerID, tools)
	}
	return tools, nil, err
}

// noteTools stores the names of a server's tools in its entry of the registry.
func (s *Service) noteTools(ctx context.Context, author auth.Caller, serverID string, tools []string) error {
	return s.Store.Write(ctx, func(tx store.Tx) error {
		if err := tx.SetServerTools(ctx, serverID, tools); err != nil {
			return err
		}
		return s.Bounds.CheckStorage(ctx, tx, author.Account(), "")
	})
}
