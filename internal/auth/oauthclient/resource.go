package oauthclient

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/modelcontextprotocol/go-sdk/oauthex"
)

const resourceMetadataPath = "/.well-known/oauth-protected-resource"

// Resource is a protected resource as its metadata describes it (RFC 9728).
type Resource struct {
	// URL is the resource indicator, in the server's own spelling.
	URL string
	// MetadataURL is where the description was found.
	MetadataURL string
	// Issuers are the authorization servers; there is at least one.
	Issuers []string
	// Scopes are those to ask for: the challenge's, or else the metadata's.
	Scopes []string
}

// FetchResource reads the metadata that the challenge points to, or else the
// one at the well-known paths, and checks that it describes resourceURL.
//
// The SDK's own fetch does not fit: it refuses private networks and a final slash.
func FetchResource(
	ctx context.Context, client *http.Client, resourceURL string, challenge Challenge,
) (Resource, error) {
	sources, err := metadataSources(resourceURL, challenge)
	if err != nil {
		return Resource{}, fmt.Errorf("fetch resource metadata: %w", err)
	}
	var failures []error
	for _, source := range sources {
		resource, err := source.fetch(ctx, client)
		if err != nil {
			failures = append(failures, err)
			continue
		}
		if len(challenge.Scopes) > 0 {
			resource.Scopes = challenge.Scopes
		}
		return resource, nil
	}
	return Resource{}, fmt.Errorf("fetch resource metadata: %w", errors.Join(failures...))
}

// metadataSource is a place to look, and the names that its document may give
// the resource. Any other name would let one server collect tokens meant for
// another (RFC 9728, section 7.3).
type metadataSource struct {
	location string
	names    []string
}

// metadataSources returns where to look for a resource's metadata, in order.
func metadataSources(resourceURL string, challenge Challenge) ([]metadataSource, error) {
	u, err := parseSecure("resource", resourceURL)
	if err != nil {
		return nil, err
	}
	origin := u.Scheme + "://" + u.Host
	path := strings.TrimSuffix(u.EscapedPath(), "/")

	// The root document may describe the whole origin (RFC 9728, section 3.3). Any other must describe the resource.
	root := metadataSource{location: origin + resourceMetadataPath, names: []string{resourceURL, origin}}
	own := metadataSource{location: challenge.MetadataURL, names: []string{resourceURL}}
	switch {
	case challenge.MetadataURL == root.location:
		return []metadataSource{root}, nil
	case challenge.MetadataURL != "":
		return []metadataSource{own}, nil
	case path == "":
		return []metadataSource{root}, nil
	}
	// The well-known part goes between the host and the resource's path (RFC 9728, section 3.1).
	own.location = root.location + path
	return []metadataSource{own, root}, nil
}

func (s metadataSource) fetch(ctx context.Context, client *http.Client) (Resource, error) {
	if _, err := parseSecure("resource_metadata", s.location); err != nil {
		return Resource{}, err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, s.location, nil)
	if err != nil {
		return Resource{}, err
	}
	meta, err := fetchJSON[oauthex.ProtectedResourceMetadata](client, req)
	switch {
	case err != nil:
		return Resource{}, err
	case !s.allows(meta.Resource): // RFC 9728, section 3.3
		return Resource{}, fmt.Errorf("%s describes %q, not %q", s.location, meta.Resource, s.names[0])
	case len(meta.AuthorizationServers) == 0:
		return Resource{}, fmt.Errorf("%s names no authorization server", s.location)
	}
	return Resource{
		URL:         meta.Resource,
		MetadataURL: s.location,
		Issuers:     meta.AuthorizationServers,
		Scopes:      meta.ScopesSupported,
	}, nil
}

// allows reports whether the document may give the resource this name.
// It ignores a final slash, which people and servers add and drop freely.
func (s metadataSource) allows(name string) bool {
	return slices.ContainsFunc(s.names, func(allowed string) bool {
		return strings.TrimSuffix(allowed, "/") == strings.TrimSuffix(name, "/")
	})
}
