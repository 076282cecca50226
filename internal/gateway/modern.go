package gateway

import (
	"net/http"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/gateway/relay"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file is what revision 2026-07-28 demands of each request and result, now that there is no handshake.

// readModern takes the client's description from _meta, and holds the headers to the body.
// MCP 2026-07-28, Streamable HTTP: a server must refuse a request whose headers differ from its body.
func (r *request) readModern(meta wire.Object) *wire.Error {
	capabilities := meta.Get(wire.MetaClientCapabilities)
	level := meta.Get(wire.MetaLogLevel)
	r.revision = wire.Revision(meta.Get(wire.MetaProtocolVersion).Text())
	r.client = r.visit.Client(wire.ReadCapabilities(capabilities))
	r.logLevel = wire.ParseLogLevel(level.Text())
	switch {
	case r.revision == "":
		return wire.InvalidParams("_meta needs " + wire.MetaProtocolVersion)
	case r.header.Get(wire.HeaderVersion) != string(r.revision):
		return headerMismatch("MCP-Protocol-Version")
	case !r.revision.Known():
		return unsupported(r.revision)
	case !capabilities.IsObject():
		return wire.InvalidParams("_meta needs " + wire.MetaClientCapabilities)
	case r.logLevel == 0 && !level.IsNull():
		return wire.InvalidParams(wire.MetaLogLevel + " is no log level")
	case r.header.Get(wire.HeaderMethod) != r.message.Method:
		return headerMismatch(wire.HeaderMethod)
	case !r.nameHeaderMatches():
		return headerMismatch(wire.HeaderName)
	}
	return nil
}

// nameHeaderMatches is true for a method that names no tool, prompt or resource.
func (r *request) nameHeaderMatches() bool {
	subject, hasSubject := r.message.Subject()
	if !hasSubject {
		return true
	}
	name, readable := wire.DecodeHeader(r.header.Get(wire.HeaderName))
	return readable && name == subject
}

// checkParamHeaders holds the Mcp-Param-* headers to the arguments that they mirror.
func checkParamHeaders(header http.Header, params []wire.ParamHeader, arguments wire.Raw) error {
	for _, param := range params {
		_, wanted := param.Value(arguments)
		sent := len(header[param.Name]) > 0
		if !sent && !wanted {
			continue
		}
		text, readable := wire.DecodeHeader(header.Get(param.Name))
		if sent != wanted || !readable || !param.Matches(text, arguments) {
			return headerMismatch(param.Name)
		}
	}
	return nil
}

func headerMismatch(header string) *wire.Error {
	return wire.Errorf(wire.CodeHeaderMismatch, "Header mismatch: %s is missing or differs from the body", header)
}

func unsupported(revision wire.Revision) *wire.Error {
	return wire.Errorf(wire.CodeUnsupportedVersion, "Unsupported protocol version %.40q", revision).WithData(
		wire.Field("supported", wire.Strings(wire.Revisions)),
		wire.Field("requested", wire.String(string(revision))),
	)
}

// statusOf gives the HTTP statuses that 2026-07-28 demands. Before it, any JSON-RPC error is a 200.
func (r *request) statusOf(failure *wire.Error) int {
	if !r.revision.Modern() {
		return http.StatusOK
	}
	switch failure.Code {
	case wire.CodeMethodNotFound:
		return http.StatusNotFound
	case wire.CodeHeaderMismatch, wire.CodeMissingCapability, wire.CodeUnsupportedVersion:
		return http.StatusBadRequest
	}
	return http.StatusOK
}

// cacheable lists the methods whose modern results carry ttlMs and cacheScope.
var cacheable = []string{
	wire.MethodDiscover,
	wire.MethodListTools,
	wire.MethodListPrompts,
	wire.MethodListResources,
	wire.MethodListTemplates,
	wire.MethodReadResource,
}

// inRevision gives a result the fields of the client's revision, in place of the server's.
func (r *request) inRevision(result wire.Object) wire.Object {
	if !r.revision.Modern() {
		return relay.ForOlderClient(result)
	}
	meta := result.Meta().With(wire.MetaServerInfo, r.gateway.serverInfo)
	result = result.WithDefault("resultType", wire.ResultComplete).WithMeta(meta)
	if slices.Contains(cacheable, r.message.Method) && !wire.NeedsInput(result) {
		// Whatever the server says, what lies behind a gate is not for shared caches.
		result = result.WithDefault("ttlMs", wire.Int(0)).With("cacheScope", wire.String("private"))
	}
	return result
}
