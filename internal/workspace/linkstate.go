package workspace

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/tollgate-mcp/tollgate/config"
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
		Server: store.Server{Slug: server.Slug, Name: server.Slug, Visibility: store.VisibilityPrivate},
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
		links = append(links, s.judgeLink(w, link, visible, secrets))
	}
	return links, nil
}

func (s *Service) judgeLink(w Workspace, stored store.Link, visible bool, secrets []store.Secret) Link {
	link := Link{Link: stored, Status: LinkUnavailable}
	switch headers, err := s.secretHeaders(stored, secrets); {
	case !visible || !stored.Server.Published:
		link.Problem = "Its author no longer shares it with whoever added it"
	case stored.ApprovedRevision != stored.Server.Revision():
		link.Status, link.Problem = LinkPending, "Its author changed its URL or auth settings, and it waits for this workspace's approval"
	case w.declares(stored.Prefix):
		link.Problem = "The settings file has taken its prefix. Remove it and add it again"
	case err != nil:
		link.Problem = "The secret " + err.Error()
	default:
		link.Target = Server{Server: config.Server{Slug: stored.Prefix, URL: stored.Server.URL, Headers: headers}, Guarded: stored.Server.Guarded}
		if link.Status = LinkActive; !stored.Enabled {
			link.Status = LinkDisabled
		}
	}
	return link
}

// secretHeaders puts the secrets that the link names, and no others, in the form that its server takes.
func (s *Service) secretHeaders(link store.Link, secrets []store.Secret) (map[string]string, error) {
	headers := map[string]string{}
	for _, secret := range secrets {
		name, scheme := "X-Mcp-Secret-"+strings.ReplaceAll(secret.Name, "_", "-"), ""
		switch server := link.Server; {
		case !slices.Contains(link.InjectSecrets, secret.Name):
			continue
		case server.AuthType == store.AuthBearer && server.AuthSecretKey == secret.Name:
			name, scheme = "Authorization", "Bearer "
		case server.AuthType != store.AuthSecretHeaders:
			continue
		}
		value, err := s.reveal(secret)
		if err != nil {
			return nil, fmt.Errorf("%s was sealed under another master key. Set it again", secret.Name)
		}
		if value = strings.TrimSpace(value); !httpguts.ValidHeaderFieldValue(value) {
			return nil, fmt.Errorf("%s holds a line break or control character, which no HTTP header can carry", secret.Name)
		}
		headers[name] = scheme + value
	}
	return headers, nil
}
