package oauthclient

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

const resourceMetadataPath = "/.well-known/oauth-protected-resource"

// Resource is a protected resource as its metadata describes it (RFC 9728).
type Resource struct {
	// URL is the resource indicator, in the server's own spelling. It is empty where the issuer is to be told none.
	URL string
	// MetadataURL is where the description was found.
	MetadataURL string
	// Issuers are the authorization servers; there is at least one.
	Issuers []string
	// Scopes are those to ask for: the challenge's, or else the metadata's.
	Scopes []string
}

// resourceDocument is the part of the metadata that is used, so that no oddity in the rest can fail a sign-in.
type resourceDocument struct {
	Resource             string   `json:"resource"`
	AuthorizationServers []string `json:"authorization_servers"`
	ScopesSupported      []string `json:"scopes_supported"`
}

// FetchResource reads the metadata that the challenge points to, or else the
// one at the well-known paths, and checks that it describes resourceURL.
//
// The SDK's own fetch does not fit: it refuses private networks and a final slash.
func FetchResource(
	ctx context.Context, client *http.Client, resourceURL string, challenge Challenge,
) (Resource, error) {
	server, err := parseSecure("resource", resourceURL)
	if err != nil {
		return Resource{}, fmt.Errorf("fetch resource metadata: %w", err)
	}
	var failures []error
	for _, location := range metadataLocations(server, challenge) {
		resource, err := fetchResourceAt(ctx, client, location, server)
		if err != nil {
			failures = append(failures, err)
			continue
		}
		if len(challenge.Scopes) > 0 {
			resource.Scopes = challenge.Scopes
		}
		return resource, nil
	}
	err = errors.Join(failures...)
	if slices.ContainsFunc(failures, isOutage) {
		err = fmt.Errorf("%w: %w", errResourceOutage, err)
	}
	return Resource{}, fmt.Errorf("fetch resource metadata: %w", err)
}

// errResourceOutage tells metadata that could not be read from metadata that is not there.
var errResourceOutage = errors.New("the server failed")

// metadataLocations returns where to look for a resource's metadata, in order.
func metadataLocations(server *url.URL, challenge Challenge) []string {
	// The well-known part goes between the host and the resource's path and query (RFC 9728, section 3.1).
	root := server.Scheme + "://" + server.Host + resourceMetadataPath
	own := root + strings.TrimSuffix(server.EscapedPath(), "/")

	var locations []string
	if challenge.MetadataURL != "" {
		locations = append(locations, challenge.MetadataURL)
	}
	if server.RawQuery != "" {
		locations = append(locations, own+"?"+server.RawQuery)
	}
	return slices.Compact(append(locations, own, root))
}

func fetchResourceAt(ctx context.Context, client *http.Client, location string, server *url.URL) (Resource, error) {
	if _, err := parseSecure("resource_metadata", location); err != nil {
		return Resource{}, err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, location, nil)
	if err != nil {
		return Resource{}, err
	}
	document, err := fetchJSON[resourceDocument](client, req)
	switch {
	case err != nil:
		return Resource{}, err
	case document.Resource == "":
		return Resource{}, fmt.Errorf("%s names no resource", withoutQuery(location))
	case !covers(document.Resource, server):
		return Resource{}, fmt.Errorf("%w: %s describes %.200q, not %q", ErrOtherResource,
			withoutQuery(location), withoutQuery(document.Resource), withoutQuery(server.String()))
	}

	resource := Resource{
		URL:         document.Resource,
		MetadataURL: location,
		Issuers:     document.AuthorizationServers,
		Scopes:      document.ScopesSupported,
	}
	if len(resource.Issuers) == 0 {
		resource.Issuers = []string{originOf(server)}
	}
	return resource, nil
}

// covers reports whether a resource's name is the server's URL or lies above it, whatever their queries. Any other
// name would let one server collect tokens meant for another (RFC 9728, section 7.3).
func covers(name string, server *url.URL) bool {
	named, err := url.Parse(name)
	if err != nil || originOf(named) != originOf(server) {
		return false
	}
	// Whole segments must match, and people and servers add and drop a final slash freely.
	folder := strings.TrimSuffix(named.EscapedPath(), "/") + "/"
	return strings.HasPrefix(server.EscapedPath()+"/", folder)
}
