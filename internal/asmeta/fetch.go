package asmeta

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

const (
	oauthPath  = "/.well-known/oauth-authorization-server"
	openIDPath = "/.well-known/openid-configuration"

	maxDocumentBytes = 1 << 20
)

// ErrIssuerMismatch means that the server calls itself by another name than
// the one asked for. Unlike an outage, it will not pass by itself.
var ErrIssuerMismatch = errors.New("issuer mismatch")

// Fetch returns the first metadata document that issuer publishes, with its
// gaps filled from the later ones as far as they can be read. The document
// must name issuer, give or take a final slash (RFC 8414, section 3.3).
func Fetch(ctx context.Context, client *http.Client, issuer string) (Metadata, error) {
	locations, err := locate(issuer)
	if err != nil {
		return Metadata{}, err
	}
	var failures []error
	for i, location := range locations {
		meta, err := fetchDocument(ctx, client, location, issuer)
		if err == nil {
			return fillGaps(ctx, client, meta, locations[i+1:]), nil
		}
		if errors.Is(err, ErrIssuerMismatch) || ctx.Err() != nil {
			return Metadata{}, err
		}
		failures = append(failures, err)
	}
	return Metadata{}, fmt.Errorf("no metadata found for issuer %q: %w", issuer, errors.Join(failures...))
}

// locate lists where issuer may keep its metadata, in order of preference.
// RFC 8414 puts the well-known part before the issuer's path and OpenID
// Connect puts it after; real servers mix the two.
func locate(issuer string) ([]string, error) {
	u, err := url.Parse(issuer)
	if err != nil || u.Host == "" || (u.Scheme != "https" && u.Scheme != "http") || strings.ContainsAny(issuer, "?#") {
		return nil, fmt.Errorf("issuer %q is not an http(s) URL without a query or fragment", issuer)
	}
	origin := u.Scheme + "://" + u.Host
	path := strings.TrimSuffix(u.EscapedPath(), "/")
	return slices.Compact([]string{
		origin + oauthPath + path,
		origin + path + oauthPath,
		origin + openIDPath + path,
		origin + path + openIDPath,
	}), nil
}

func fillGaps(ctx context.Context, client *http.Client, meta Metadata, locations []string) Metadata {
	for _, location := range locations {
		if meta.complete() {
			break
		}
		if other, err := fetchDocument(ctx, client, location, meta.Issuer); err == nil {
			meta.fillFrom(other)
		}
	}
	return meta
}

func fetchDocument(ctx context.Context, client *http.Client, location, issuer string) (Metadata, error) {
	meta, err := get(ctx, client, location)
	switch {
	case err != nil:
		return Metadata{}, err
	case meta.Issuer == "":
		return Metadata{}, fmt.Errorf("%s names no issuer", location)
	case strings.TrimSuffix(meta.Issuer, "/") != strings.TrimSuffix(issuer, "/"):
		return Metadata{}, fmt.Errorf("%w: asked for %q, but %s says %q", ErrIssuerMismatch, issuer, location, meta.Issuer)
	}
	return meta, nil
}

func get(ctx context.Context, client *http.Client, location string) (Metadata, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, location, nil)
	if err != nil {
		return Metadata{}, err
	}
	req.Header.Set("Accept", "application/json")
	resp, err := client.Do(req)
	if err != nil {
		return Metadata{}, err
	}
	defer func() { _ = resp.Body.Close() }()
	if resp.StatusCode != http.StatusOK {
		return Metadata{}, fmt.Errorf("%s answered %s", location, resp.Status)
	}
	var meta Metadata
	if err := json.NewDecoder(io.LimitReader(resp.Body, maxDocumentBytes)).Decode(&meta); err != nil {
		return Metadata{}, fmt.Errorf("%s is not a JSON document of at most 1 MiB: %w", location, err)
	}
	return meta, nil
}
