package wire

import (
	"slices"
	"strings"
)

// Capabilities is what a client can do, as a JSON object, less what Tollgate does not relay.
// It is text so that it can be part of a map key. The zero value is a client that can do nothing.
type Capabilities string

// AllCapabilities is declared on a session that serves clients of every kind.
const AllCapabilities Capabilities = `{"elicitation":{"form":{},"url":{}},"sampling":{"tools":{}},"roots":{},` +
	`"extensions":{"io.modelcontextprotocol/ui":{"mimeTypes":["text/html;profile=mcp-app"]}}}`

// maxCapabilities bounds what a session id has to carry.
const maxCapabilities = 1024

// ReadCapabilities takes a client's declaration.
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

// Check returns nil if the client can answer the question, and else an error that names what it lacks.
func (c Capabilities) Check(question Message) *Error {
	var capability, part string
	switch question.Method {
	case MethodListRoots:
		capability = "roots"
	case MethodSample:
		capability = "sampling"
		if len(question.Params.Get("tools").Array()) > 0 {
			part = "tools"
		}
	case MethodElicit:
		capability, part = "elicitation", "form"
		if question.Params.Get("mode").Text() == "url" {
			part = "url"
		}
	default:
		return Errorf(CodeMethodNotFound, "Method not found: clients are not asked %.80q", question.Method)
	}
	declared := Raw(c).At(capability).Object()
	// An elicitation capability that names no mode means form mode.
	impliedForm := part == "form" && declared.Get("url") == nil
	if declared != nil && (part == "" || impliedForm || declared.Get(part).IsObject()) {
		return nil
	}
	name, required := capability, EmptyObject
	if declared != nil || part == "url" || part == "tools" {
		name, required = capability+"."+part, Fields(Field(part, EmptyObject))
	}
	return Errorf(CodeMissingCapability, "The server asked for %s, but the client did not declare the %s capability", question.Method, name).
		WithData(Field("requiredCapabilities", Fields(Field(capability, required))))
}
