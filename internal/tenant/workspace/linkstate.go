package workspace

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// LinkStatus says whether a link's tools are served.
type LinkStatus string

// The states of a link.
const (
	LinkActive   LinkStatus = "active"
	LinkDisabled LinkStatus = "disabled"
	// LinkPending waits for the workspace to approve its author's change.
	LinkPending LinkStatus = "pending_approval"
	// LinkUnavailable cannot be used, for the reason in Problem.
	LinkUnavailable LinkStatus = "unavailable"
)

// Link is a server of a workspace, with its state.
type Link struct {
	store.Link
	// Declared is set for a server of the settings file, whose slug serves as its ids.
	Declared bool
	Status   LinkStatus
	// Problem says why the link is pending or unavailable, and is empty otherwise.
	Problem string
	// Target is how the gateway reaches the server, with the workspace's secrets. It is empty while there is a Problem.
	Target Server
	// bare is Target without the secrets.
	bare Server
}

// DeclaredLink returns a server of the settings file as a link, with none of the workspace's secrets.
func DeclaredLink(server config.Server) Link {
	entry := store.Server{
		Slug:          server.Slug,
		Name:          server.Slug,
		Kind:          store.KindProxy,
		Visibility:    store.VisibilityPrivate,
		URL:           server.URL,
		OpenAPI:       server.OpenAPI,
		AuthType:      cmp.Or(server.AuthType, config.AuthSecretHeaders),
		AuthSecretKey: server.AuthSecretKey,
		AuthHeader:    server.AuthHeader,
	}
	asStored := store.Link{
		ID:            server.Slug,
		ServerID:      server.Slug,
		Prefix:        server.NamePrefix(),
		Enabled:       true,
		InjectSecrets: append([]string{}, server.InjectSecrets...),
		Controls:      server.Controls,
		Server:        entry,
	}
	return Link{
		Link:     asStored,
		Declared: true,
		Status:   LinkActive,
		Target:   Server{Server: server, Declared: true},
	}
}

// readLinks returns a workspace's declared servers and then its stored links, each with its state and its target.
func (s *Service) readLinks(ctx context.Context, r store.Reader, w Workspace, secrets []store.Secret) ([]Link, error) {
	var links []Link
	for _, server := range w.DeclaredServers {
		link := DeclaredLink(server)
		link.Target.Place = store.Place{WorkspaceID: w.ID, Server: server.Slug}
		links = append(links, link)
	}

	stored, err := r.Links(ctx, w.ID)
	if err != nil {
		return nil, err
	}
	for _, link := range stored {
		judged, err := judgeLink(ctx, r, w, link)
		if err != nil {
			return nil, err
		}
		links = append(links, judged)
	}

	for i := range links {
		if err := readPins(ctx, r, &links[i].Target); err != nil {
			return nil, err
		}
		if err := readBase(ctx, r, &links[i].Target); err != nil {
			return nil, err
		}
		s.injectSecrets(&links[i], secrets)
	}
	return links, nil
}

// readPins gives a pinned server its approved tools, if it has any yet.
func readPins(ctx context.Context, r store.Reader, target *Server) error {
	if !target.Pin {
		return nil
	}
	pins, err := r.Pins(ctx, target.Place)
	if errors.Is(err, store.ErrNotFound) {
		return nil
	}
	target.Pins = pins.Tools
	return err
}

// hostedTimeout is never met: a function has its own limit, and so has each step of a skill.
const hostedTimeout = 24 * time.Hour

// judgeLink decides whether a stored link can be used, and if so gives it its target.
func judgeLink(ctx context.Context, r store.Reader, w Workspace, stored store.Link) (Link, error) {
	// Whoever added it knows of its author already, so it does not matter whether the two have become strangers.
	adder := store.Onlooker{AccountID: stored.AddedBy}
	visible, err := r.ServerVisible(ctx, adder, stored.ServerID)
	if err != nil {
		return Link{}, err
	}

	link := Link{Link: stored}
	switch {
	case !visible || !stored.Server.Published:
		link.Status = LinkUnavailable
		link.Problem = "Its author no longer shares it with whoever added it"
	case stored.ApprovedSetup != stored.Server.Setup():
		link.Status = LinkPending
		link.Problem = "Its author changed its URL, auth settings, code or steps, and it waits for this workspace's approval"
	case w.declares(stored.Prefix):
		link.Status = LinkUnavailable
		link.Problem = "The settings file has taken its prefix. Remove it and add it again"
	case !stored.Enabled:
		link.Status = LinkDisabled
	default:
		link.Status = LinkActive
	}
	if link.Problem != "" {
		return link, nil
	}
	link.Target, err = targetOf(ctx, r, stored)
	return link, err
}

// targetOf returns how the gateway reaches a link's server, as yet without secrets or pins.
func targetOf(ctx context.Context, r store.Reader, link store.Link) (Server, error) {
	server := link.Server
	target := Server{
		Server: config.Server{
			Slug:       link.Prefix,
			URL:        server.URL,
			OpenAPI:    server.OpenAPI,
			AuthType:   server.AuthType,
			AuthHeader: server.AuthHeader,
			Controls:   link.Controls,
		},
		Guarded: server.Guarded,
		Place:   store.Place{WorkspaceID: link.WorkspaceID, Server: link.ID, LinkID: link.ID},
	}
	if !server.Hosted() {
		return target, nil
	}

	program, err := r.Program(ctx, server.ID)
	if err != nil {
		return Server{}, err
	}
	target.URL = "" // A function's URL is no MCP server's. It is in the definition.
	target.CallTimeout = hostedTimeout
	target.Hosted = &hosted.Spec{
		Definition:  program.Live,
		Kind:        server.Kind,
		ServerID:    server.ID,
		Slug:        link.Prefix,
		WorkspaceID: link.WorkspaceID,
	}
	return target, nil
}
