package openapi

import (
	"fmt"
	"net/url"
	"strconv"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/textfile"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	// maxDepth bounds how deeply a document may nest.
	maxDepth = 200
	// maxHops bounds a chain of references.
	maxHops = 32
)

const (
	errTooLarge Error = "is larger than 32 MiB"
	errEndless  Error = "is too large once its references and aliases are written out"
)

// document is the JSON of one, with what has been looked up in it so far.
type document struct {
	root wire.Object
	// isSwagger is set for OpenAPI 2.0.
	isSwagger bool
	// allowsSiblings is set from 3.1 on, where the keywords beside a reference count.
	allowsSiblings bool
	// containers holds the objects and arrays that references lead through, by their pointers.
	containers map[string]map[string]wire.Raw
	// schemas holds those that references have led to.
	schemas map[string]*schema
	// readOnly says of each reference whether it leads to a schema that only responses have.
	readOnly map[string]bool
	// budget is how many more bytes may be scanned. References let a small document ask for any amount of work.
	budget int
}

func readDocument(content []byte) (*document, error) {
	if len(content) > MaxDocument {
		return nil, errTooLarge
	}
	root, err := toJSON(content)
	if err != nil {
		return nil, err
	}
	d := &document{
		root:       root.Object(),
		containers: map[string]map[string]wire.Raw{},
		schemas:    map[string]*schema{},
		readOnly:   map[string]bool{},
		budget:     128<<20 + 16*len(root),
	}
	d.containers["#"] = byKey(root)

	// YAML reads an unquoted 2.0 as a number.
	versionOf := func(field string) string { return strings.Trim(string(d.root.Get(field)), `"`) }
	switch version := versionOf("openapi"); {
	case strings.HasPrefix(version, "3"):
		d.allowsSiblings = !strings.HasPrefix(version, "3.0")
	case strings.HasPrefix(versionOf("swagger"), "2"):
		d.isSwagger = true
	case version != "":
		return nil, errorf("is of OpenAPI %.20q; Tollgate reads 2.0 and 3", version)
	case d.root.Get("swaggerVersion") != nil:
		return nil, Error("is of Swagger 1; convert it to OpenAPI 2.0 or 3")
	default:
		return nil, ErrNotADocument
	}
	return d, nil
}

// toJSON takes a document as people save it. YAML also reads JSON that has a comma too many.
func toJSON(content []byte) (wire.Raw, error) {
	text, err := textfile.Decode(content)
	if err != nil {
		return nil, errorf("cannot be read: %s", err)
	}
	if strings.HasPrefix(strings.TrimSpace(text), "<") {
		return nil, Error("is a web page or XML; give the JSON or YAML that the page shows")
	}
	content = []byte(text)
	root, jsonErr := wire.ParseRaw(content, maxDepth)
	if jsonErr == nil {
		return root, nil
	}
	root, err = fromYAML(content)
	if err != nil && strings.HasPrefix(strings.TrimSpace(text), "{") {
		return nil, errorf("is not valid: %s", jsonErr)
	}
	return root, err
}

// members splits an object, and counts the work. Once the budget is spent, every object is empty.
func (d *document) members(object wire.Raw) wire.Object {
	if !d.spend(len(object)) {
		return nil
	}
	return object.Object()
}

// elements is members for an array.
func (d *document) elements(array wire.Raw) []wire.Raw {
	if !d.spend(len(array)) {
		return nil
	}
	return array.Array()
}

func (d *document) spend(bytes int) (hasRoom bool) {
	const overhead = 200 // Splitting a value costs about as much as scanning so many bytes.
	d.budget -= bytes + overhead
	return d.budget >= 0
}

func (d *document) overspent() error {
	if d.budget < 0 {
		return errEndless
	}
	return nil
}

var pointerEscapes = strings.NewReplacer("~1", "/", "~0", "~")

// lookUp follows a reference within the document (RFC 6901). Any other could name a file or an inner address.
func (d *document) lookUp(ref string) (wire.Raw, error) {
	if !strings.HasPrefix(ref, "#") {
		return nil, fmt.Errorf("it refers to %.80q, and references outside the document are not followed", ref)
	}
	pointer := ref
	if decoded, err := url.PathUnescape(ref); err == nil {
		pointer = decoded
	}
	var found wire.Raw
	at := "#"
	for _, step := range strings.Split(pointer, "/")[1:] {
		if d.containers[at] == nil && d.spend(len(found)) {
			d.containers[at] = byKey(found)
		}
		found = d.containers[at][pointerEscapes.Replace(step)]
		if found == nil {
			break
		}
		at += "/" + step
	}
	if found == nil {
		return nil, fmt.Errorf("it refers to %.80q, which the document lacks", ref)
	}
	return found, nil
}

// byKey indexes an object by its keys, or an array by its positions.
func byKey(container wire.Raw) map[string]wire.Raw {
	index := map[string]wire.Raw{}
	for _, member := range container.Object() {
		index[member.Key] = member.Value
	}
	for i, element := range container.Array() {
		index[strconv.Itoa(i)] = element
	}
	return index
}

// resolve returns an object, or the one that it refers to. Members beside a reference win over its target's.
func (d *document) resolve(value wire.Raw) (wire.Object, error) {
	members := d.members(value)
	for range maxHops {
		ref := members.Get("$ref")
		if !ref.IsString() {
			return members, nil
		}
		target, err := d.lookUp(ref.Text())
		if err != nil {
			return nil, err
		}
		// Get finds the first of two equal keys.
		members = append(members.Without("$ref"), d.members(target)...)
	}
	return nil, errCircle
}
