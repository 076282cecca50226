package openapi

import (
	"cmp"
	"slices"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file reads an operation of OpenAPI 2.0, which older tools still export, as one of OpenAPI 3.

func (d *document) swaggerOutline(e *entry, declared []wire.Object) (outline, error) {
	made := outline{produces: d.inherited(e, "produces")}
	consumes := d.inherited(e, "consumes")
	var fields []wire.Object
	for _, members := range declared {
		switch members.Get("in").Text() {
		case "body":
			made.body = swaggerBody(members, consumes)
		case "formData":
			fields = append(fields, members)
		default:
			p, err := d.readParameter(append(styleOf(members), members...))
			if err != nil {
				return outline{}, err
			}
			made.parameters = append(made.parameters, p)
		}
	}
	if len(fields) > 0 {
		made.body = swaggerForm(fields, consumes)
	}
	return made, nil
}

// inherited returns an operation's list of media types, or else the document's.
func (d *document) inherited(e *entry, key string) (types []string) {
	listed := e.members.Get(key)
	if listed == nil {
		listed = d.root.Get(key)
	}
	for _, mediaType := range d.elements(listed) {
		types = append(types, mediaType.Text())
	}
	return types
}

// styleOf turns a collectionFormat into a style. Its default is commas, where that of OpenAPI 3 repeats the name.
func styleOf(parameter wire.Object) wire.Object {
	format := parameter.Get("collectionFormat").Text()
	name := map[string]string{
		"ssv":   openapi3.SerializationSpaceDelimited,
		"pipes": openapi3.SerializationPipeDelimited,
		"tsv":   tabDelimited,
	}[format]
	explode := wire.Raw("false")
	if format == "multi" {
		explode = wire.True
	}
	if in := parameter.Get("in").Text(); in == "query" || in == "formData" {
		name = cmp.Or(name, openapi3.SerializationForm)
	}
	return wire.Object{wire.Field("style", wire.String(name)), wire.Field("explode", explode)}
}

func swaggerBody(parameter wire.Object, consumes []string) *requestBody {
	body := &requestBody{description: parameter.Get("description").Text(), required: isYes(parameter.Get("required"))}
	if len(consumes) == 0 {
		consumes = []string{wire.MediaJSON}
	}
	media := wire.Fields(wire.Field("schema", parameter.Get("schema")))
	for _, mediaType := range consumes {
		body.content = append(body.content, wire.Field(mediaType, media))
	}
	return body
}

// swaggerForm makes one body of the parameters in formData. Each has the keywords of a schema already.
func swaggerForm(fields []wire.Object, consumes []string) *requestBody {
	var properties, encodings wire.Object
	required := []string{}
	hasFile := false
	for _, field := range fields {
		name := textOf(field.Get("name"))
		properties = append(properties, wire.Field(name, field.Without("required").Raw()))
		if isYes(field.Get("required")) {
			required = append(required, name)
		}
		isFile := field.Get("type").Text() == "file" || field.Get("items").At("type").Text() == "file"
		hasFile = hasFile || isFile
		if !isFile {
			encodings = append(encodings, wire.Field(name, styleOf(field).Raw()))
		}
	}

	mediaType := mediaForm
	takesOnlyParts := slices.Contains(consumes, mediaMultipart) && !slices.Contains(consumes, mediaForm)
	if hasFile || takesOnlyParts {
		mediaType = mediaMultipart
	}
	schema := wire.Fields(
		wire.Field("type", wire.String("object")),
		wire.Field("properties", properties.Raw()),
		wire.Field("required", wire.Strings(required)),
	)
	media := wire.Fields(wire.Field("schema", schema), wire.Field("encoding", encodings.Raw()))
	return &requestBody{required: len(required) > 0, content: wire.Object{wire.Field(mediaType, media)}}
}
