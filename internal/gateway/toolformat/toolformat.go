// Package toolformat writes tools in the forms that model vendors' APIs take.
package toolformat

import (
	"cmp"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Vendor is a maker of models.
type Vendor string

// The vendors.
const (
	OpenAI    Vendor = "openai"
	Gemini    Vendor = "gemini"
	Anthropic Vendor = "anthropic"
)

// Vendors lists them.
var Vendors = []Vendor{OpenAI, Gemini, Anthropic}

const (
	// maxName holds for all three. Tools can have longer names only if limits.tool_name_length is raised.
	maxName = 64
	// maxChatTools is what OpenAI's Chat Completions takes in one request.
	maxChatTools = 128
	// maxGeminiTools is what Gemini takes in one request.
	maxGeminiTools = 512
	// maxChatDescription is in characters. Some deployments of Chat Completions refuse a function with a longer one.
	maxChatDescription = 1024
)

// Page is part of a list of tools.
type Page struct {
	JSON  wire.Raw
	Total int
	// Next is the offset of the next page, or zero.
	Next int
}

// Page writes the tools that a query asks for: those of some servers, from an offset, and for OpenAI in one of two forms.
func (v Vendor) Page(tools []*catalog.Item, query url.Values) (Page, error) {
	offset, err := strconv.Atoi(cmp.Or(query.Get("offset"), "0"))
	if err != nil || offset < 0 {
		return Page{}, fault.New(fault.Invalid, "offset must be 0 or more")
	}
	format := cmp.Or(query.Get("format"), "chat")
	if format != "chat" && format != "responses" {
		return Page{}, fault.New(fault.Invalid, "format must be chat or responses")
	}

	tools = v.choose(tools, query["server"])
	page := Page{Total: len(tools)}
	tools = tools[min(offset, len(tools)):]
	if size := v.pageSize(format); len(tools) > size {
		page.Next = offset + size
		tools = tools[:size]
	}

	declarations := make([]wire.Raw, len(tools))
	for i, tool := range tools {
		declarations[i] = v.declare(tool, format)
	}
	page.JSON = wire.Array(declarations)
	if v == Gemini {
		page.JSON = wire.Fields(wire.Field("functionDeclarations", page.JSON))
	}
	return page, nil
}

// pageSize is how many tools the vendor takes in one request.
func (v Vendor) pageSize(format string) int {
	switch {
	case v == OpenAI && format == "chat":
		return maxChatTools
	case v == Gemini:
		return maxGeminiTools
	}
	return math.MaxInt
}

// choose returns the tools of these servers, or of all, that are for models and have a name which the vendor takes.
func (v Vendor) choose(tools []*catalog.Item, servers []string) (chosen []*catalog.Item) {
	taken := map[string]bool{}
	for _, tool := range tools {
		taken[tool.Name] = true
	}
	for _, tool := range tools {
		name := v.name(tool.Name)
		collides := name != tool.Name && taken[name]
		wanted := servers == nil || slices.Contains(servers, serverOf(tool))
		if wanted && !collides && len(name) <= maxName && isForModels(tool) {
			chosen = append(chosen, tool)
		}
	}
	return chosen
}

// isForModels reads a tool's visibility in MCP Apps, which includes models unless it says otherwise.
func isForModels(tool *catalog.Item) bool {
	visibility := tool.Definition.At("_meta", "ui", "visibility")
	isModel := func(who wire.Raw) bool { return who.Text() == "model" }
	return !visibility.IsArray() || slices.ContainsFunc(visibility.Array(), isModel)
}

// serverOf names Tollgate for the tools that are its own.
func serverOf(tool *catalog.Item) string {
	if tool.Source == nil {
		return "tollgate"
	}
	return tool.Source.Spec.Slug
}

// name gives Gemini a name that starts with a letter or an underscore.
func (v Vendor) name(exposed string) string {
	if v == Gemini && strings.ContainsAny(exposed[:1], "0123456789-") {
		return "_" + exposed
	}
	return exposed
}

// ExposedName returns the name of the tool that a model means, in any vendor's spelling.
func ExposedName(name string, exists func(name string) (bool, error)) (string, error) {
	found, err := exists(name)
	bare := strings.TrimPrefix(name, "_")
	spelledForGemini := bare != name && bare != "" && Gemini.name(bare) == name
	exposed := name
	if !found && spelledForGemini {
		exposed = bare
		found, err = exists(bare)
	}
	if !found && err == nil {
		err = fault.New(fault.NotFound, "Unknown tool: %.200s", name)
	}
	return exposed, err
}

func (v Vendor) declare(tool *catalog.Item, format string) wire.Raw {
	definition := tool.Definition.Object()
	about := cmp.Or(definition.Get("description").Text(), definition.Get("title").Text(), tool.Own)
	about = "[" + serverOf(tool) + "] " + about
	schema := v.convert(definition.Get("inputSchema"))
	if v == OpenAI && format == "chat" {
		about, schema = fitDescription(about, schema)
	}
	declaration := wire.Object{
		wire.Field("name", wire.String(v.name(tool.Name))),
		wire.Field("description", wire.String(about)),
	}
	function := wire.Field("type", wire.String("function"))
	switch {
	case v == Anthropic:
		return declaration.With("input_schema", schema).Raw()
	case v == Gemini:
		// Its "parameters" would refuse most of JSON Schema.
		return declaration.With("parametersJsonSchema", schema).Raw()
	case format == "responses":
		// Strict mode would refuse optional parameters.
		declaration = declaration.With("parameters", schema).With("strict", wire.Raw("false"))
		return append(wire.Object{function}, declaration...).Raw()
	}
	return wire.Fields(function, wire.Field("function", declaration.With("parameters", schema).Raw()))
}

// fitDescription moves the end of a long description into the schema's, where the model still reads it.
func fitDescription(about string, schema wire.Raw) (string, wire.Raw) {
	characters := []rune(about)
	if len(characters) <= maxChatDescription {
		return about, schema
	}
	head := string(characters[:maxChatDescription])
	if space := strings.LastIndexAny(head, " \n"); space > len(head)/2 {
		head = head[:space]
	}
	root := schema.Object()
	return head, withDescription(root, about[len(head):], root.Get("description").Text()).Raw()
}
