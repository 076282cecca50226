package openapi

import (
	"bytes"
	"mime"
	"net/http"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
)

// This file finds out whether a reply is text, and reads it.

// mediaType is the one that the reply names, or else the one that its body looks like.
func (r Reply) mediaType() string {
	if named := mediaTypeOf(r.Header.Get("Content-Type")); named != "" {
		return named
	}
	return mediaTypeOf(http.DetectContentType(r.Body))
}

// label is the charset that the reply names, if any.
func (r Reply) label() string {
	_, params, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	return strings.ToLower(params["charset"])
}

func (r Reply) isText() bool {
	mediaType := r.mediaType()
	if isJSON(mediaType) || isTextual(mediaType) {
		return true
	}
	// Some servers name a charset for every reply, and a CSV may be in any. So the bytes must agree.
	mayBeText := r.label() != "" || mediaType == "application/csv"
	return mayBeText && strings.HasPrefix(http.DetectContentType(r.Body), "text/") && r.readsWithoutLoss()
}

func (r Reply) readsWithoutLoss() bool {
	text := r.text()
	if r.CutAt > 0 {
		text = strings.TrimRight(text, "\ufffd") // The cut may have split a character.
	}
	return !strings.Contains(text, "\ufffd")
}

var textualEndings = strings.Fields("/xml +xml yaml ndjson jsonl /javascript /graphql /sql " + mediaForm)

func isTextual(contentType string) bool {
	mediaType := mediaTypeOf(contentType)
	for _, ending := range textualEndings {
		if strings.HasSuffix(mediaType, ending) {
			return true
		}
	}
	return strings.HasPrefix(mediaType, "text/")
}

// isPacked reports whether the body is still compressed. Package upstream undoes gzip, and some servers put a charset here.
func (r Reply) isPacked() bool {
	switch strings.ToLower(r.Header.Get("Content-Encoding")) {
	case "deflate", "br", "zstd", "compress":
		return len(r.Body) > 0
	}
	return false
}

// text returns the body in UTF-8.
func (r Reply) text() string {
	name, content := r.charset()
	if name == "" {
		return string(content)
	}
	if charset, err := htmlindex.Get(name); err == nil {
		if decoded, err := charset.NewDecoder().Bytes(content); err == nil {
			return string(decoded)
		}
	}
	return strings.ToValidUTF8(string(content), "\ufffd")
}

var xmlEncoding = regexp.MustCompile(`^<\?xml[^>]*\sencoding=["']([\w.-]+)`)

// charset names the body's, and returns the bytes that are in it. The name is empty for valid UTF-8, whatever the
// label says.
func (r Reply) charset() (name string, content []byte) {
	if content, ok := bytes.CutPrefix(r.Body, []byte("\xfe\xff")); ok {
		return "utf-16be", content
	}
	if content, ok := bytes.CutPrefix(r.Body, []byte("\xff\xfe")); ok {
		return "utf-16le", content
	}
	// UTF-16 can be valid UTF-8 too. It then has a zero beside each Latin letter.
	zero := bytes.IndexByte(r.Body, 0)
	switch {
	case zero == 0 && r.label() == "utf-16":
		return "utf-16be", r.Body
	case zero >= 0 && strings.HasPrefix(r.label(), "utf-16"):
		return r.label(), r.Body
	case utf8.Valid(r.Body):
		return "", r.Body
	case r.label() != "":
		return r.label(), r.Body
	}
	if declared := xmlEncoding.FindSubmatch(r.Body); declared != nil {
		return string(declared[1]), r.Body
	}
	return "utf-8", r.Body
}
