package issuermeta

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

// ErrNoMetadata means that the server has answered at every place where its metadata could be, and has none.
var ErrNoMetadata = errors.New("no metadata found")

// MismatchError is an ErrIssuerMismatch, with the document that gave the other name.
type MismatchError struct {
	Found           Metadata
	asked, location string
}

func (e *MismatchError) Error() string {
	return fmt.Sprintf("%s: asked for %q, but %s says %q", ErrIssuerMismatch, e.asked, e.location, e.Found.Issuer)
}

func (e *MismatchError) Unwrap() error { return ErrIssuerMismatch }

// unreachableError is a failure that does not tell whether a document exists.
type unreachableError struct{ error }

func (e unreachableError) Unwrap() error { return e.error }

// IsUnreachable reports whether an error of Fetch may pass by itself.
func IsUnreachable(err error) bool { return errors.As(err, new(unreachableError)) }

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
			gapFailures := fillGaps(ctx, client, &meta, locations[i+1:])
			failures = append(failures, gapFailures...)
			meta.UserinfoUnknown = meta.UserinfoEndpoint == "" && slices.ContainsFunc(failures, IsUnreachable)
			return meta, nil
		}
		// A document that names another issuer is a mistake to report, not a reason to look further.
		if errors.Is(err, ErrIssuerMismatch) || ctx.Err() != nil {
			return Metadata{}, err
		}
		failures = append(failures, err)
	}
	err = errors.Join(failures...)
	if IsUnreachable(err) {
		return Metadata{}, fmt.Errorf("no metadata found for issuer %q: %w", issuer, err)
	}
	return Metadata{}, fmt.Errorf("%w for issuer %q: %w", ErrNoMetadata, issuer, err)
}

// locate lists where issuer may keep its metadata, in order of preference.
// RFC 8414 puts the well-known part before the issuer's path and OpenID
// Connect puts it after; real servers mix the two.
func locate(issuer string) ([]string, error) {
	u, err := url.Parse(issuer)
	if err != nil || !isWebURL(u) || strings.ContainsAny(issuer, "?#") {
		return nil, fmt.Errorf("issuer %q is not an http(s) URL without a query or fragment", issuer)
	}
	origin := u.Scheme + "://" + u.Host
	path := strings.TrimSuffix(u.EscapedPath(), "/")
	// For an issuer with no path, each pair is one URL twice.
	return slices.Compact([]string{
		origin + oauthPath + path,
		origin + path + oauthPath,
		origin + openIDPath + path,
		origin + path + openIDPath,
	}), nil
}

func isWebURL(u *url.URL) bool {
	isHTTP := u.Scheme == "https" || u.Scheme == "http"
	return isHTTP && u.Host != ""
}

// fillGaps reads more documents until meta is complete, and returns the errors of those that could not be read.
func fillGaps(ctx context.Context, client *http.Client, meta *Metadata, locations []string) (failures []error) {
	for _, location := range locations {
		if meta.complete() {
			break
		}
		other, err := fetchDocument(ctx, client, location, meta.Issuer)
		if err != nil {
			failures = append(failures, err)
			continue
		}
		meta.fillFrom(other)
	}
	return failures
}

// fetchDocument reads one document, and checks that it is the issuer's own (RFC 8414, section 3.3).
func fetchDocument(ctx context.Context, client *http.Client, location, issuer string) (Metadata, error) {
	meta, err := get(ctx, client, location)
	switch {
	case err != nil:
		return Metadata{}, err
	case meta.Issuer == "":
		return Metadata{}, fmt.Errorf("%s names no issuer", location)
	case strings.TrimSuffix(meta.Issuer, "/") != strings.TrimSuffix(issuer, "/"):
		return Metadata{}, &MismatchError{Found: meta, asked: issuer, location: location}
	}
	return meta, nil
}

// get reads one document. A failure that may pass by itself is an unreachableError.
func get(ctx context.Context, client *http.Client, location string) (Metadata, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, location, nil)
	if err != nil {
		return Metadata{}, err
	}
	req.Header.Set("Accept", "application/json")
	resp, err := client.Do(req)
	if err != nil {
		return Metadata{}, unreachableError{err}
	}
	defer func() { _ = resp.Body.Close() }()

	if status := resp.StatusCode; status != http.StatusOK {
		err := fmt.Errorf("%s answered %s", location, resp.Status)
		if status >= http.StatusInternalServerError || status == http.StatusTooManyRequests {
			return Metadata{}, unreachableError{err}
		}
		return Metadata{}, err
	}

	document, err := io.ReadAll(io.LimitReader(resp.Body, maxDocumentBytes))
	if err != nil {
		return Metadata{}, unreachableError{fmt.Errorf("%s: %w", location, err)}
	}
	var meta Metadata
	if err := json.Unmarshal(document, &meta); err != nil {
		return Metadata{}, fmt.Errorf("%s is not a JSON document of at most 1 MiB: %w", location, err)
	}
	return meta, nil
}
