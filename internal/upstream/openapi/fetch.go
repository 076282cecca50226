package openapi

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const maxRedirects = 5

// errUnchanged means that the server has the edition that is known.
var errUnchanged = errors.New("unchanged")

// fetch returns a document's bytes, and notes its ETag and its location in fresh. known may be nil.
func fetch(ctx context.Context, want Want, known, fresh *edition) ([]byte, error) {
	if !IsURL(want.Location) {
		if want.Guarded {
			return nil, Error("is a file, which only the settings can name")
		}
		return readFile(want.Location)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, want.Location, nil)
	if err != nil {
		return nil, Error("has a URL that is not valid")
	}
	maps.Copy(request.Header, want.Header)
	request.Header.Set("Accept", "application/json, application/yaml, */*;q=0.8")
	if known != nil && known.etag != "" {
		request.Header.Set("If-None-Match", known.etag)
		fresh.etag = known.etag
	}
	final := request.URL
	client := &http.Client{Transport: want.Transport}
	client.CheckRedirect = func(next *http.Request, earlier []*http.Request) error {
		final = next.URL
		return keepSecrets(want.Header, next, earlier)
	}
	response, err := client.Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return nil, failure.Err // The URL may hold a key.
	}
	defer response.Body.Close()

	switch {
	case response.StatusCode == http.StatusNotModified && fresh.etag != "":
		return nil, errUnchanged
	case response.StatusCode != http.StatusOK:
		return nil, errorf("cannot be fetched: its URL answered HTTP %d", response.StatusCode)
	}
	fresh.etag = response.Header.Get("Etag")
	if isSameSite(request.URL, final) {
		fresh.location = final.String()
	}
	return readUpToLimit(response.Body, response.ContentLength)
}

// isSameSite reports whether a document that has moved takes its relative servers along. One that has moved to
// another origin may only be stored there, and that store must not get the API's secrets.
func isSameSite(asked, final *url.URL) bool {
	isUpgrade := asked.Scheme == "http" && final.Scheme == "https" && strings.EqualFold(asked.Hostname(), final.Hostname())
	return isUpgrade || SameOrigin(asked, final)
}

// keepSecrets lets a document have moved to another origin, which is sent none of the headers.
func keepSecrets(secret http.Header, next *http.Request, earlier []*http.Request) error {
	first := earlier[0].URL
	switch {
	case len(earlier) > maxRedirects:
		return Error("cannot be fetched: its URL redirects in a circle")
	case first.Scheme == "https" && next.URL.Scheme != "https":
		return Error("cannot be fetched: its URL redirects from https to http")
	}
	next.Header.Del("Referer")
	if !SameOrigin(first, next.URL) {
		for name := range secret {
			next.Header.Del(name)
		}
	}
	return nil
}

// readFile names no path in its errors, since clients are told them.
func readFile(name string) ([]byte, error) {
	file, err := os.Open(name)
	var content []byte
	if err == nil {
		defer file.Close()
		content, err = readUpToLimit(file, -1)
	}
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, errors.Join(errorf("cannot be read: %s", failure.Err), err)
	}
	return content, err
}

func readUpToLimit(from io.Reader, length int64) ([]byte, error) {
	content, err := wire.ReadBody(from, length, MaxDocument)
	if errors.Is(err, wire.ErrTooLarge) {
		return nil, errTooLarge
	}
	return content, err
}
