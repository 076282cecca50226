package wire

import (
	"slices"
	"strings"
)

// Capabilities is what a client can do, as a JSON object, less what Tollgate does not relay.
// It is text so that it can be part of a map key. The zero value is a client that can do nothing.
type Capabilities string

// AllCapabilities is declared on an MCP session that serves clients of every kind.
const AllCapabilities Capabilities = `{"elicitation":{"form":{},"url":{}},"sampling":{"tools":{}},"roots":{},` +
	`"extensions":{"` + ExtensionApps + `":{"mimeTypes":["text/html;profile=mcp-app"]}}}`

// maxCapabilities bounds the bytes of a declaration, since the id of an MCP session has to carry it.
const maxCapabilities = 1024

// ReadCapabilities reads what a client declares, less tasks, which Tollgate does not relay.
// A declaration that is too large loses its extensions, and if that is not enough, everything.
func ReadCapabilities(declared Raw) Capabilities {
	members := declared.Object().Without("tasks")
	if extensions := members.Get("extensions").Object(); extensions != nil {
		members = members.With("extensions", extensions.Without("io.modelcontextprotocol/tasks").Raw())
	}
	if members.size() > maxCapabilities {
		members = members.Without("experimental", "extensions")
	}
	if len(members) == 0 || members.size() > maxCapabilities {
		return ""
	}
	// Clients that declare the same are one client, in whatever order they do so.
	slices.SortFunc(members, func(a, b Member) int { return strings.Compare(a.Key, b.Key) })
	return Capabilities(members.Raw())
}

// Raw encodes c.
func (c Capabilities) Raw() Raw {
	if c == "" {
		return EmptyObject
	}
	return Raw(c)
}

// CanAnswer reports whether the client answers any kind of question.
func (c Capabilities) CanAnswer() bool {
	members := Raw(c).Object()
	return members.Get("elicitation").IsObject() || members.Get("sampling").IsObject() || members.Get("roots").IsObject()
}

// HasRoots reports whether the client tells servers which folders it works in.
func (c Capabilities) HasRoots() bool {
	// This runs for every request, and the first test spares most of them the parsing.
	return strings.Contains(string(c), `"roots"`) && Raw(c).At("roots").IsObject()
}

// WithoutRoots returns the capabilities of a client that is the same but for having no roots.
func (c Capabilities) WithoutRoots() Capabilities {
	return ReadCapabilities(Raw(c).Object().Without("roots").Raw())
}

// ExtensionApps is the id of the extension MCP Apps, by which a tool shows its results in a small web page.
const ExtensionApps = "io.modelcontextprotocol/ui"

// HasApps reports whether the client shows MCP Apps.
func (c Capabilities) HasApps() bool { return Raw(c).At("extensions", ExtensionApps).IsObject() }

// Check returns nil if the client can answer the question, and else an error that names what it lacks.
func (c Capabilities) Check(question Message) *Error {
	capability, part := neededFor(question)
	if capability == "" {
		return Errorf(CodeMethodNotFound, "Method not found: clients are not asked %.80q", question.Method)
	}
	declared := Raw(c).At(capability).Object()
	if covers(declared, part) {
		return nil
	}

	name := capability
	required := EmptyObject
	// The part is named unless declaring the bare capability would be enough.
	if declared != nil || part == "url" || part == "tools" {
		name += "." + part
		required = Fields(Field(part, EmptyObject))
	}
	missing := Errorf(CodeMissingCapability,
		"The server asked for %s, but the client did not declare the %s capability", question.Method, name)
	return missing.WithData(Field("requiredCapabilities", Fields(Field(capability, required))))
}

// neededFor returns the capability that answering a question takes, and which part of it, if any.
// The capability is empty for a method that clients are not asked.
func neededFor(question Message) (capability, part string) {
	switch question.Method {
	case MethodListRoots:
		return "roots", ""
	case MethodSample:
		if len(question.Params.Get("tools").Array()) > 0 {
			return "sampling", "tools"
		}
		return "sampling", ""
	case MethodElicit:
		if question.Params.Get("mode").Text() == "url" {
			return "elicitation", "url"
		}
		return "elicitation", "form"
	default:
		return "", ""
	}
}

// covers reports whether a capability is declared, and with this part.
func covers(declared Object, part string) bool {
	if declared == nil {
		return false
	}
	// An elicitation capability that names no mode means form mode (MCP 2025-11-25, Elicitation).
	impliedForm := part == "form" && declared.Get("url") == nil
	return part == "" || impliedForm || declared.Get(part).IsObject()
}
