package search

import "github.com/tollgate-mcp/tollgate/internal/wire"

// A field is a part of a definition that has its own weight.
type field int

const (
	fieldName field = iota
	fieldTitle
	fieldDescription
	fieldParameterNames
	fieldParameterTexts
	fieldCount
)

// Definitions come from other people's servers, so only this much of each is indexed.
const (
	maxFieldBytes  = 4096
	maxSchemas     = 256
	maxSchemaDepth = 4
)

// A tool is the searchable text of one definition.
type tool struct {
	name string
	text [fieldCount][]byte
	// schemas counts the schemas that have been read, nested ones included.
	schemas int
}

func readTool(definition wire.Raw) *tool {
	members := definition.Object()
	t := &tool{name: members.Get("name").Text()}
	title := members.Get("title").Text()
	if title == "" {
		title = members.Get("annotations").At("title").Text()
	}
	t.add(fieldName, t.name)
	t.add(fieldTitle, title)
	t.add(fieldDescription, members.Get("description").Text())
	t.addSchema(members.Get("inputSchema"), 0)
	return t
}

// add appends as much of a text as the field has room for.
func (t *tool) add(f field, text string) {
	room := maxFieldBytes - len(t.text[f])
	if room <= 0 || text == "" {
		return
	}
	t.text[f] = append(t.text[f], clip(text, room)...)
	t.text[f] = append(t.text[f], ' ')
}

// addSchema adds the names, descriptions and allowed values of parameters.
// It leaves $defs out, since generated servers repeat the same ones in every tool.
func (t *tool) addSchema(raw wire.Raw, depth int) {
	if depth > maxSchemaDepth || t.schemas == maxSchemas {
		return
	}
	t.schemas++
	for _, member := range raw.Object() {
		switch member.Key {
		case "description":
			t.add(fieldParameterTexts, member.Value.Text())
		case "enum":
			for _, value := range member.Value.Array() {
				t.add(fieldParameterTexts, value.Text())
			}
		case "properties":
			for _, property := range member.Value.Object() {
				t.add(fieldParameterNames, property.Key)
				t.addSchema(property.Value, depth+1)
			}
		case "items":
			t.addSchema(member.Value, depth+1)
		case "anyOf", "oneOf", "allOf":
			for _, branch := range member.Value.Array() {
				t.addSchema(branch, depth+1)
			}
		}
	}
}
