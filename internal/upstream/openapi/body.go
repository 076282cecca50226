package openapi

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"
	"golang.org/x/net/http/httpguts"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const (
	mediaForm      = "application/x-www-form-urlencoded"
	mediaMultipart = "multipart/form-data"
	mediaBytes     = "application/octet-stream"
)

// bodyKind is how the argument "body" is written. An operation that takes several is sent the first of these.
type bodyKind int

const (
	plainJSON bodyKind = iota
	otherJSON
	formBody
	multipartBody
	textBody
	bytesBody
	unsupportedBody
)

func kindOf(contentType string) bodyKind {
	switch mediaType := mediaTypeOf(contentType); {
	case mediaType == wire.MediaJSON:
		return plainJSON
	case isJSON(mediaType), mediaType == "*/*", mediaType == "application/*":
		return otherJSON
	case mediaType == mediaForm:
		return formBody
	case mediaType == mediaMultipart:
		return multipartBody
	case strings.HasPrefix(mediaType, "multipart/"), !httpguts.ValidHeaderFieldValue(contentType):
		return unsupportedBody
	case isTextual(mediaType):
		return textBody
	}
	return bytesBody
}

// body is the form in which an operation is sent its body.
type body struct {
	kind        bodyKind
	contentType string
	// offered are all the media types that the operation takes.
	offered []string
	// fields says how the fields of a form are written. One that it lacks is written in the usual way.
	fields map[string]field
	// upload, unless nil, takes this one's place in a call that has a file. A server finds files only in a multipart form.
	upload *body
}

// field is one of a form's.
type field struct {
	// style is nil unless the document gives one.
	style *style
	// contentType is the first of offered.
	contentType string
	offered     []string
	isFile      bool
}

// chooseBody returns the form of the body, and the schema of its argument.
func (d *document) chooseBody(content wire.Object) (*body, *schema, error) {
	chosen := slices.MinFunc(content, func(a, b wire.Member) int { return cmp.Compare(kindOf(a.Key), kindOf(b.Key)) })
	b, s, err := d.bodyOf(chosen, content)
	multipart := slices.IndexFunc(content, func(m wire.Member) bool { return kindOf(m.Key) == multipartBody })
	if err == nil && multipart >= 0 && b.kind < multipartBody {
		b.upload, _, _ = d.bodyOf(content[multipart], content) // If that is malformed, the other still serves.
	}
	return b, s, err
}

func (d *document) bodyOf(chosen wire.Member, content wire.Object) (*body, *schema, error) {
	b := &body{kind: kindOf(chosen.Key), contentType: chosen.Key}
	media := d.members(chosen.Value)
	s := d.convert(media.Get("schema"))
	isAnyType := strings.Contains(chosen.Key, "*")
	if isAnyType && d.followed(s).isFile {
		b.kind = bytesBody
	}

	switch b.kind {
	case plainJSON, otherJSON:
		if isAnyType || !httpguts.ValidHeaderFieldValue(b.contentType) {
			b.contentType = wire.MediaJSON
		}
		return b, s, nil
	case formBody, multipartBody:
		if err := d.readFields(b, s, d.members(media.Get("encoding"))); err != nil {
			return nil, nil, err
		}
		return b, d.withUntypedFiles(b, s), nil
	case textBody:
		b.contentType = strings.Replace(b.contentType, "text/*", "text/plain", 1)
		return b, d.textSchema(b.contentType, s, media.Get("example")), nil
	case bytesBody:
		for _, member := range content {
			b.offered = append(b.offered, member.Key)
		}
		return b, &schema{isFile: true, plain: asBase64(nil)}, nil
	}
	return nil, nil, fmt.Errorf("its body is %.80q, which Tollgate cannot write", chosen.Key)
}

// textSchema takes a body as one string, and passes on what the document says is in it.
func (d *document) textSchema(contentType string, declared *schema, example wire.Raw) *schema {
	content := d.followed(declared)
	description := "The whole body, as the text of " + contentType + ". " + content.plain.Get("description").Text()
	text := &schema{plain: wire.Object{
		wire.Field("type", wire.String("string")),
		wire.Field("description", wire.String(strings.TrimSpace(description))),
	}}
	if example.IsString() && isSmall(example) {
		text.plain = text.plain.With("examples", wire.Array([]wire.Raw{example}))
	}
	if len(content.nested) == 0 {
		return text
	}
	// A bad reference in it must not cost the operation.
	if _, err := d.bundled(declared); err == nil {
		text.plain = text.plain.With("contentMediaType", wire.String(contentType))
		text.nested = []keyword{{key: "contentSchema", shape: single, schemas: []*schema{declared}}}
	}
	return text
}

// followed returns the schema behind any references, or an empty one.
func (d *document) followed(s *schema) *schema {
	for range maxHops {
		if s.ref == "" {
			return s
		}
		target, err := d.target(s.ref)
		if err != nil || !d.spend(len(s.ref)) {
			break
		}
		s = target
	}
	return &schema{}
}

func (d *document) readFields(b *body, s *schema, encodings wire.Object) error {
	b.fields = map[string]field{}
	d.eachProperty(s, func(name string, property *schema) {
		if d.holdsFiles(property) {
			b.fields[name] = field{isFile: true}
		}
	})
	for _, member := range encodings {
		members := d.members(member.Value)
		encoding, err := decode[openapi3.Encoding](members, "contentType", "style", "explode", "allowReserved")
		if err != nil {
			return fmt.Errorf("the encoding of %.80q is malformed: %w", member.Key, err)
		}
		f := b.fields[member.Key]
		f.offered = strings.Split(encoding.ContentType, ",")
		f.contentType = f.offered[0]
		if encoding.Style != "" || encoding.Explode != nil {
			method := encoding.SerializationMethod()
			f.style = &style{name: method.Style, explode: method.Explode}
			if err := f.style.check(openapi3.ParameterInQuery, member.Key); err != nil {
				return err
			}
		}
		b.fields[member.Key] = f
	}
	return nil
}

// withUntypedFiles finds the files that 3.1 declares with no type, by their encoding alone, and describes them.
func (d *document) withUntypedFiles(b *body, s *schema) *schema {
	files := keyword{key: "properties", shape: named}
	d.eachProperty(s, func(name string, property *schema) {
		f := b.fields[name]
		isBinary := f.contentType != "" && kindOf(f.contentType) == bytesBody
		property = d.followed(property)
		isUntyped := property.plain.Get("type") == nil && len(property.nested) == 0
		if b.kind == multipartBody && !f.isFile && isBinary && isUntyped {
			f.isFile = true
			b.fields[name] = f
			files.names = append(files.names, name)
			files.schemas = append(files.schemas, &schema{plain: asBase64(nil)})
		}
	})
	if len(files.names) == 0 {
		return s
	}
	return allOf(s, &schema{nested: []keyword{files}})
}

func (d *document) eachProperty(s *schema, visit func(name string, property *schema)) {
	d.eachInPlace(s, map[*schema]bool{}, func(part *schema) {
		if properties := part.keyword("properties"); properties != nil {
			for i, name := range properties.names {
				visit(name, properties.schemas[i])
			}
		}
	})
}

// eachInPlace visits a schema, and all others that are about the same value.
func (d *document) eachInPlace(s *schema, seen map[*schema]bool, visit func(*schema)) {
	s = d.followed(s)
	if !d.spend(0) || seen[s] {
		return
	}
	seen[s] = true
	visit(s)
	for _, k := range s.nested {
		if !k.appliesInPlace() {
			continue
		}
		for _, inner := range k.schemas {
			d.eachInPlace(inner, seen, visit)
		}
	}
}

// holdsFiles reports whether a property is a file, or a list of them.
func (d *document) holdsFiles(property *schema) (found bool) {
	d.eachInPlace(property, map[*schema]bool{}, func(s *schema) {
		items := s.keyword("items")
		found = found || s.isFile || (items != nil && d.followed(items.schemas[0]).isFile)
	})
	return found
}

// encode writes the argument "body". JSON goes out byte for byte. check may refuse the name of a form's field.
func (b *body) encode(value wire.Raw, check func(name string) error) (contentType string, content []byte, _ error) {
	if b.upload != nil && b.upload.hasFile(value) {
		return b.upload.encode(value, check)
	}
	switch b.kind {
	case textBody:
		return b.contentType, []byte(value.Text()), nil
	case bytesBody:
		file, err := decodeFile(bodyArgument, value.Text())
		return file.typeAmong(b.offered, b.contentType), file.content, err
	case formBody, multipartBody:
		if !value.IsObject() {
			return "", nil, fmt.Errorf("the argument %q must be an object, with the form's fields", bodyArgument)
		}
		if b.kind == multipartBody {
			return b.encodeParts(value.Object(), check)
		}
		content, err := b.encodeForm(value.Object(), check)
		return b.contentType, content, err
	}
	return b.contentType, value, nil
}

// hasFile reports whether the argument "body" gives a file for one of the form's fields.
func (b *body) hasFile(value wire.Raw) bool {
	return slices.ContainsFunc(value.Object(), func(member wire.Member) bool {
		f := b.fields[member.Key]
		return f.isFile && slices.ContainsFunc(f.valuesOf(member.Value), wire.Raw.IsString)
	})
}
