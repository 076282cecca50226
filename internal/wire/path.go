package wire

import (
	"net/url"
	"strconv"
	"strings"
)

// Step returns the member of an object that has this key, or the element of an array that has this index.
// It returns nil if there is none.
func (r Raw) Step(key string) Raw {
	if !r.IsArray() {
		return r.At(key)
	}
	elements := r.Array()
	if i, err := strconv.Atoi(key); err == nil && i >= 0 && i < len(elements) {
		return elements[i]
	}
	return nil
}

var pointerEscapes = strings.NewReplacer("~1", "/", "~0", "~")

// Pointer follows a JSON Pointer (RFC 6901) in the form of a URI fragment, such as #/$defs/a.
// It gives nil where it leads nowhere.
func (r Raw) Pointer(fragment string) Raw {
	if decoded, err := url.PathUnescape(fragment); err == nil {
		fragment = decoded
	}
	steps := strings.Split(fragment, "/")
	if steps[0] != "#" {
		return nil
	}
	for _, step := range steps[1:] {
		r = r.Step(pointerEscapes.Replace(step))
	}
	return r
}
