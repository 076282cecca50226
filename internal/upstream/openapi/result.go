package openapi

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"path"
	"strings"
	"unicode/utf8"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Reply is an API's response.
type Reply struct {
	// URL is the one that has answered.
	URL    *url.URL
	Status int
	Header http.Header
	Body   []byte
	// CutAt is the limit at which Body was cut, or zero if it is whole.
	CutAt config.Size
}

// Result turns a reply into a tool's result. hide takes secrets out of the words of an error.
func (o *Operation) Result(reply Reply, maxDepth int, hide func(string) string) wire.Object {
	if reply.Status >= http.StatusBadRequest {
		return wire.ErrorResult(hide(reply.describeError()))
	}
	if reply.isPacked() {
		const words = "The API answered %s, but packed as %s, which Tollgate did not ask for and cannot unpack."
		return wire.ErrorResult(fmt.Sprintf(words, reply.statusLine(), reply.Header.Get("Content-Encoding")))
	}
	block, structured := reply.content(maxDepth, o.site.keys)
	blocks := []wire.Raw{block}
	for _, note := range o.notesOn(reply) {
		blocks = append(blocks, textBlock(hide(note)))
	}
	result := wire.Object{wire.Field("content", wire.Array(blocks)), wire.Field("structuredContent", structured)}
	isLeftOut := reply.CutAt > 0 && !reply.isText()
	if isLeftOut || o.wasTurnedAway(reply) {
		result = append(result, wire.Field("isError", wire.True))
	}
	return result
}

// wasTurnedAway reports whether a call that was to change something got a redirect that says it has not run.
// A 302 or a 303 often follows one that has.
func (o *Operation) wasTurnedAway(reply Reply) bool {
	switch reply.Status {
	case http.StatusMovedPermanently, http.StatusTemporaryRedirect, http.StatusPermanentRedirect:
		return o.method != http.MethodGet && o.method != http.MethodHead
	}
	return false
}

func textBlock(text string) wire.Raw {
	return wire.Fields(wire.Field("type", wire.Raw(`"text"`)), wire.Field("text", wire.String(text)))
}

func (r Reply) statusLine() string {
	return strings.TrimSpace(fmt.Sprintf("HTTP %d %s", r.Status, http.StatusText(r.Status)))
}

func (r Reply) describeError() string {
	// A gateway's page of HTML says no more at greater length.
	const longest = 16 << 10
	lines := []string{"The API answered " + r.statusLine() + "."}
	if wait := r.Header.Get("Retry-After"); wait != "" {
		lines = append(lines, fmt.Sprintf("Retry-After: %.40s", wait))
	}
	hasWords := (r.isText() || utf8.Valid(r.Body)) && !r.isPacked()
	if words := strings.TrimSpace(r.text()); hasWords && words != "" {
		lines = append(lines, words)
	}
	text := strings.Join(lines, "\n")
	if len(text) > longest {
		// The end of the cut is dropped too, since it might be the start of a secret.
		text = strings.ToValidUTF8(text[:longest], "")
		text = text[:strings.LastIndexAny(text, " \n\"<>")] + "\nThe rest is cut off."
	}
	return text
}

// content returns the block that holds the body, and the body itself if it is JSON.
func (r Reply) content(maxDepth int, keys *strings.Replacer) (block, structured wire.Raw) {
	mediaType := r.mediaType()
	switch {
	case len(r.Body) == 0:
		return textBlock(r.statusLine()), nil
	case r.isText():
		text := r.text()
		if keys != nil {
			text = keys.Replace(text) // Links in a body often repeat the query of the request.
		}
		if r.CutAt == 0 && (isJSON(mediaType) || r.Header.Get("Content-Type") == "") {
			// The result and its envelope nest the value a little deeper. What is no JSON after all stays text.
			structured, _ = asJSON(text, maxDepth-4)
		}
		return textBlock(text), structured
	case r.CutAt > 0:
		const words = "The API answered %s with a file (%s) of more than %s (limits.openapi_result), so that is left out."
		return textBlock(fmt.Sprintf(words, r.statusLine(), mediaType, r.CutAt)), nil
	}

	encoded := wire.String(base64.StdEncoding.EncodeToString(r.Body))
	mimeType := wire.Field("mimeType", wire.String(mediaType))
	if strings.HasPrefix(mediaType, "image/") {
		return wire.Fields(wire.Field("type", wire.String("image")), wire.Field("data", encoded), mimeType), nil
	}
	resource := wire.Fields(wire.Field("uri", wire.String(r.fileURI())), mimeType, wire.Field("blob", encoded))
	return wire.Fields(wire.Field("type", wire.String("resource")), wire.Field("resource", resource)), nil
}

func asJSON(text string, maxDepth int) (wire.Raw, error) {
	value, err := wire.ParseRaw([]byte(strings.TrimPrefix(text, "\ufeff")), maxDepth)
	if err != nil || value.IsNull() {
		return nil, err
	}
	return value, nil
}

// fileURI names a file without telling where the API is.
func (r Reply) fileURI() string {
	_, params, _ := mime.ParseMediaType(r.Header.Get("Content-Disposition"))
	name := path.Base(cmp.Or(params["filename"], r.URL.Path))
	return "attachment:///" + url.PathEscape(name)
}
