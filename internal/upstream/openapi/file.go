package openapi

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/net/http/httpguts"
)

// file is the bytes of an argument, with the media type and the name that it gave, if any.
type file struct {
	mediaType, filename string
	content             []byte
}

func decodeFile(name, text string) (f file, err error) {
	if header, encoded, ok := strings.Cut(text, ";base64,"); ok && strings.HasPrefix(header, "data:") {
		f.mediaType = mediaTypeOf(strings.TrimPrefix(header, "data:"))
		f.filename = filenameIn(header)
		text = encoded
	}
	f.content, err = base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "=\r\n"))
	if err != nil || !httpguts.ValidHeaderFieldValue(f.mediaType) {
		return f, fmt.Errorf("%.80q is a file, so it must be in base64, or a data: URL with base64", name)
	}
	return f, nil
}

// filenameIn reads the name= of a data: URL. It leaves no folder in it, since a careless server would write there.
func filenameIn(header string) string {
	_, name, _ := strings.Cut(header, ";name=")
	name, _, _ = strings.Cut(name, ";")
	if unescaped, err := url.PathUnescape(name); err == nil {
		name = unescaped
	}
	name = name[strings.LastIndexAny(name, `/\`)+1:]
	name = strings.Join(strings.FieldsFunc(name, unicode.IsControl), "")
	return strings.Trim(name, `. "`)
}

// typeAmong is typeOr for the offered type that fits the file, or else for the declared one.
func (f file) typeAmong(offered []string, declared string) string {
	for _, candidate := range offered {
		stem, isRange := strings.CutSuffix(mediaTypeOf(candidate), "*")
		fits := f.mediaType == stem || (isRange && strings.HasPrefix(f.mediaType, stem))
		if fits && f.mediaType != "" {
			return f.typeOr(strings.TrimSpace(candidate))
		}
	}
	return f.typeOr(declared)
}

// typeOr prefers the type that the document names, unless that is a range such as image/*.
func (f file) typeOr(declared string) string {
	isOpen := declared == "" || strings.Contains(declared, "*") || !httpguts.ValidHeaderFieldValue(declared)
	if isOpen {
		return cmp.Or(f.mediaType, mediaBytes)
	}
	return declared
}

// extensions are for the servers that judge a file by its name. The system's own table differs from machine to machine.
var extensions = map[string]string{
	"application/json": ".json",
	"application/pdf":  ".pdf",
	"application/zip":  ".zip",
	"audio/mpeg":       ".mp3",
	"audio/wav":        ".wav",
	"image/gif":        ".gif",
	"image/jpeg":       ".jpg",
	"image/png":        ".png",
	"image/svg+xml":    ".svg",
	"image/webp":       ".webp",
	"text/csv":         ".csv",
	"text/plain":       ".txt",
}

// madeUpName names a file for its field. The files of a list are numbered from the second on.
func (f file) madeUpName(field string, index int) string {
	name := cmp.Or(asName(field), "file")
	if index > 0 {
		name += "-" + strconv.Itoa(index+1)
	}
	return name + extensions[mediaTypeOf(f.mediaType)]
}
