package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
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
	// bare is Target without them.
	bare Server
}

// DeclaredLink returns a server of the settings file as a link, with none of the workspace's secrets.
func DeclaredLink(server config.Server) Link {
	return Link{Declared: true, Status: LinkActive, Target: Server{Server: server, Declared: true}, Link: store.Link{
		ID: server.Slug, ServerID: server.Slug, Prefix: server.NamePrefix(), Enabled: true, InjectSecrets: append([]string{}, server.InjectSecrets...), Controls: server.Controls,
		Server: store.Server{
			Slug: server.Slug, Name: server.Slug, Kind: store.KindProxy, Visibility: store.VisibilityPrivate,
			URL: server.URL, AuthType: cmp.Or(server.AuthType, config.AuthSecretHeaders), AuthSecretKey: server.AuthSecretKey,
		},
	}}
}

func (s *Service) readLinks(ctx context.Context, r store.Reader, w Workspace, secrets []store.Secret) (links []Link, _ error) {
	stored, err := r.Links(ctx, w.ID)
	if err != nil {
		return nil, err
	}
	for _, server := range w.DeclaredServers {
		link := DeclaredLink(server)
		link.Target.Place = store.Place{WorkspaceID: w.ID, Server: server.Slug}
		links = append(links, link)
	}
	for _, link := range stored {
		judged, err := judgeLink(ctx, r, w, link)
		if err != nil {
			return nil, err
		}
		links = append(links, judged)
	}
	for i := range links {
		link := &links[i]
		if link.Target.Pin {
			pins, err := r.Pins(ctx, link.Target.Place)
			if link.Target.Pins = pins.Tools; err != nil && !errors.Is(err, store.ErrNotFound) {
				return nil, err
			}
		}
		if link.bare = link.Target; link.Problem == "" {
			if link.Target, err = s.withSecrets(link, secrets, nil); err != nil {
				link.Status, link.Problem = LinkUnavailable, "The secret "+err.Error()
			}
		}
	}
	return links, nil
}

// hostedTimeout is never met: a function has its own limit, and so has each step of a skill.
const hostedTimeout = 24 * time.Hour

func judgeLink(ctx context.Context, r store.Reader, w Workspace, stored store.Link) (Link, error) {
	link, server := Link{Link: stored, Status: LinkUnavailable}, stored.Server
	// Whoever added it knows of its author already, so it does not matter whether the two have become strangers.
	adder := store.Onlooker{AccountID: stored.AddedBy}
	switch visible, err := r.ServerVisible(ctx, adder, stored.ServerID); {
	case err != nil:
		return link, err
	case !visible || !server.Published:
		link.Problem = "Its author no longer shares it with whoever added it"
	case stored.ApprovedSetup != server.Setup():
		link.Status, link.Problem = LinkPending, "Its author changed its URL, auth settings, code or steps, and it waits for this workspace's approval"
	case w.declares(stored.Prefix):
		link.Problem = "The settings file has taken its prefix. Remove it and add it again"
	}
	if link.Problem != "" {
		return link, nil
	} else if link.Status = LinkActive; !stored.Enabled {
		link.Status = LinkDisabled
	}
	link.Target = Server{Server: config.Server{Slug: stored.Prefix, URL: server.URL, AuthType: server.AuthType, Controls: stored.Controls}, Guarded: server.Guarded}
	link.Target.Place = store.Place{WorkspaceID: w.ID, Server: stored.ID, LinkID: stored.ID}
	if !server.Hosted() {
		return link, nil
	}
	program, err := r.Program(ctx, server.ID)
	link.Target.URL, link.Target.CallTimeout = "", hostedTimeout
	link.Target.Hosted = &hosted.Spec{Definition: program.Live, Kind: server.Kind, ServerID: server.ID, Slug: stored.Prefix, WorkspaceID: w.ID}
	return link, err
}

// withSecrets gives a link's server the secrets that the link names, and no others. own holds values that stand in for the workspace's.
func (s *Service) withSecrets(link *Link, secrets []store.Secret, own map[string]string) (target Server, err error) {
	server, values := link.Server, map[string]string{}
	for _, secret := range secrets {
		if slices.Contains(link.InjectSecrets, secret.Name) {
			if values[secret.Name], err = s.reveal(secret); err != nil {
				return Server{}, fmt.Errorf("%s was sealed under another master key. Set it again", secret.Name)
			}
		}
	}
	if maps.Copy(values, own); len(values) == 0 || server.AuthType == config.AuthNone {
		return link.bare, nil
	}
	target = link.bare
	if server.AuthType == config.AuthOAuth {
		target.ClientSecret = cmp.Or(target.ClientSecret, strings.TrimSpace(values[server.AuthSecretKey]))
	} else if server.URL != "" {
		if target.Headers, err = secretHeaders(server, values, target.Headers); err != nil {
			return Server{}, err
		}
	}
	if target.Hosted != nil {
		spec := *target.Hosted
		spec.Secrets, spec.Headers, target.Hosted = values, target.Headers, &spec
	}
	return target, nil
}

// secretHeaders puts secrets in the form that a server takes, beside its fixed headers.
func secretHeaders(server store.Server, secrets, fixed map[string]string) (map[string]string, error) {
	headers := map[string]string{}
	for name, value := range fixed {
		headers[http.CanonicalHeaderKey(name)] = value
	}
	for key, value := range secrets {
		name, scheme := "X-Mcp-Secret-"+strings.ReplaceAll(key, "_", "-"), ""
		if server.AuthType == config.AuthBearer && server.AuthSecretKey == key {
			name, scheme = "Authorization", "Bearer "
		} else if server.AuthType != config.AuthSecretHeaders {
			continue
		}
		if value = strings.TrimSpace(value); !httpguts.ValidHeaderFieldValue(value) {
			return nil, fmt.Errorf("%s holds a line break or control character, which no HTTP header can carry", key)
		}
		headers[http.CanonicalHeaderKey(name)] = scheme + value
	}
	return headers, nil
}
