package workspace

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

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
	// LinkPending waits for the workspace to approve its publisher's change.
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
	Problem  string
	// Target holds the injected secrets. It is empty while there is a Problem.
	Target Server
}

// DeclaredLink returns a server of the settings file as a link.
func DeclaredLink(server config.Server) Link {
	return Link{Declared: true, Status: LinkActive, Target: Server{Server: server, Declared: true}, Link: store.Link{
		ID: server.Slug, ServerID: server.Slug, Prefix: server.NamePrefix(), Enabled: true, InjectSecrets: []string{},
		Server: store.Server{Slug: server.Slug, Name: server.Slug, Kind: store.KindProxy, Visibility: store.VisibilityPrivate},
	}}
}

func (s *Service) readLinks(ctx context.Context, r store.Reader, w Workspace) (links []Link, _ error) {
	for _, server := range w.DeclaredServers {
		links = append(links, DeclaredLink(server))
	}
	stored, err := r.Links(ctx, w.ID)
	if err != nil || len(stored) == 0 {
		return links, err
	}
	secrets, err := r.Secrets(ctx, w.ID)
	if err != nil {
		return nil, err
	}
	for _, link := range stored {
		visible, err := r.ServerVisible(ctx, link.AddedBy, link.ServerID)
		if err != nil {
			return nil, err
		}
		judged := s.judgeLink(w, link, visible, secrets)
		if spec := judged.Target.Hosted; spec != nil {
			program, err := r.Program(ctx, link.ServerID)
			if err != nil {
				return nil, err
			}
			spec.Definition = program.Live
		}
		links = append(links, judged)
	}
	return links, nil
}

func (s *Service) judgeLink(w Workspace, stored store.Link, visible bool, secrets []store.Secret) Link {
	link := Link{Link: stored, Status: LinkUnavailable}
	switch target, err := s.target(stored, secrets); {
	case !visible || !stored.Server.Published:
		link.Problem = "Its author no longer shares it with whoever added it"
	case stored.ApprovedRevision != stored.Server.Revision():
		link.Status, link.Problem = LinkPending, "Its author changed its URL, auth settings, code or steps, and it waits for this workspace's approval"
	case w.declares(stored.Prefix):
		link.Problem = "The settings file has taken its prefix. Remove it and add it again"
	case err != nil:
		link.Problem = "The secret " + err.Error()
	default:
		link.Target = target
		if link.Status = LinkActive; !stored.Enabled {
			link.Status = LinkDisabled
		}
	}
	return link
}

// hostedTimeout is never met: a function has its own limit, and so has each step of a skill.
const hostedTimeout = 24 * time.Hour

// target gives a link's server the secrets that the link names, and no others.
func (s *Service) target(link store.Link, secrets []store.Secret) (target Server, err error) {
	server, values := link.Server, map[string]string{}
	for _, secret := range secrets {
		if slices.Contains(link.InjectSecrets, secret.Name) && server.AuthType != store.AuthNone {
			if values[secret.Name], err = s.reveal(secret); err != nil {
				return Server{}, fmt.Errorf("%s was sealed under another master key. Set it again", secret.Name)
			}
		}
	}
	target = Server{Server: config.Server{Slug: link.Prefix, URL: server.URL}, Guarded: server.Guarded}
	if server.URL != "" {
		target.Headers, err = secretHeaders(server, values)
	}
	if server.Hosted() {
		target.Hosted = &hosted.Spec{Kind: server.Kind, ServerID: server.ID, Slug: link.Prefix, WorkspaceID: link.WorkspaceID, Secrets: values, Headers: target.Headers}
		target.Server = config.Server{Slug: link.Prefix, CallTimeout: hostedTimeout}
	}
	return target, err
}

// secretHeaders puts secrets in the form that a server takes.
func secretHeaders(server store.Server, secrets map[string]string) (map[string]string, error) {
	headers := map[string]string{}
	for key, value := range secrets {
		name, scheme := "X-Mcp-Secret-"+strings.ReplaceAll(key, "_", "-"), ""
		if server.AuthType == store.AuthBearer && server.AuthSecretKey == key {
			name, scheme = "Authorization", "Bearer "
		} else if server.AuthType != store.AuthSecretHeaders {
			continue
		}
		if value = strings.TrimSpace(value); !httpguts.ValidHeaderFieldValue(value) {
			return nil, fmt.Errorf("%s holds a line break or control character, which no HTTP header can carry", key)
		}
		headers[name] = scheme + value
	}
	return headers, nil
}
