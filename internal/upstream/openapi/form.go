package openapi

import (
	"bytes"
	"mime/multipart"
	"net/textproto"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file writes forms. A field with no style follows OpenAPI's Encoding Object: a list repeats its name, and an
// object is JSON.

// valuesOf returns what a field with no style has for each time that its name appears.
func (f field) valuesOf(value wire.Raw) []wire.Raw {
	if value.IsArray() && !isJSON(f.contentType) {
		return value.Array()
	}
	return []wire.Raw{value}
}

func (f field) textOf(value wire.Raw) string {
	if isJSON(f.contentType) {
		return string(value)
	}
	return scalarOf(value)
}

func (b *body) encodeForm(members wire.Object, check func(name string) error) ([]byte, error) {
	var pairs []pair
	for _, member := range members {
		f := b.fields[member.Key]
		if f.style != nil {
			pairs = append(pairs, f.style.pairs(member.Key, member.Value, escapeAll)...)
			continue
		}
		for _, value := range f.valuesOf(member.Value) {
			part, err := f.partOf(member.Key, value)
			if err != nil {
				return nil, err
			}
			pairs = append(pairs, pair{name: member.Key, value: escapeAll(string(part.content))})
		}
	}
	for _, p := range pairs {
		if err := check(p.name); err != nil {
			return nil, err
		}
	}
	return []byte(joinPairs(pairs)), nil
}

func (b *body) encodeParts(members wire.Object, check func(name string) error) (contentType string, _ []byte, _ error) {
	var out bytes.Buffer
	writer := multipart.NewWriter(&out)
	for _, member := range members {
		if member.Value.IsNull() {
			continue
		}
		parts, err := b.fields[member.Key].partsOf(member)
		if err != nil {
			return "", nil, err
		}
		for _, p := range parts {
			if err := check(p.name); err != nil {
				return "", nil, err
			}
			// A buffer takes all that is written to it.
			into, _ := writer.CreatePart(p.header())
			_, _ = into.Write(p.content)
		}
	}
	_ = writer.Close()
	return writer.FormDataContentType(), out.Bytes(), nil
}

// part is one value of a form.
type part struct {
	name string
	file
	isFile bool
}

func (f field) partsOf(member wire.Member) (parts []part, _ error) {
	if f.style != nil && !f.isFile {
		for _, p := range f.style.pairs(member.Key, member.Value, escapeNothing) {
			parts = append(parts, part{name: p.name, file: file{content: []byte(p.value)}})
		}
		return parts, nil
	}
	for i, value := range f.valuesOf(member.Value) {
		p, err := f.partOf(member.Key, value)
		if err != nil {
			return nil, err
		}
		if p.isFile && p.filename == "" {
			p.filename = p.madeUpName(member.Key, i)
		}
		parts = append(parts, p)
	}
	return parts, nil
}

func (f field) partOf(name string, value wire.Raw) (part, error) {
	if f.isFile && value.IsString() {
		decoded, err := decodeFile(name, value.Text())
		decoded.mediaType = decoded.typeAmong(f.offered, f.contentType)
		return part{name: name, file: decoded, isFile: true}, err
	}
	p := part{name: name, file: file{content: []byte(f.textOf(value))}}
	if value.IsObject() || value.IsArray() {
		p.mediaType = wire.MediaJSON
	}
	if f.contentType != "" {
		p.mediaType = p.typeOr(f.contentType)
	}
	return p, nil
}

func (p part) header() textproto.MIMEHeader {
	// RFC 7578 has no way to write a control character in a name. Browsers escape these as a URL does.
	disposition := `form-data; name="` + escapeInQuotes.Replace(p.name) + `"`
	if p.isFile {
		disposition += `; filename="` + escapeInQuotes.Replace(p.filename) + `"`
	}
	header := textproto.MIMEHeader{"Content-Disposition": {disposition}}
	if p.mediaType != "" {
		header.Set("Content-Type", p.mediaType)
	}
	return header
}

var escapeInQuotes = strings.NewReplacer("\r", "%0D", "\n", "%0A", `"`, "%22", `\`, "%5C")
