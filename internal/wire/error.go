package wire

import "fmt"

// Error codes of JSON-RPC and MCP.
const (
	CodeParse          = -32700
	CodeInvalidRequest = -32600
	CodeMethodNotFound = -32601
	CodeInvalidParams  = -32602
	CodeInternal       = -32603
	// CodeRefused is JSON-RPC's first server-defined code. Tollgate uses it when its gate or a limit says no.
	CodeRefused = -32000
	// CodeResourceNotFound belongs to the revisions with a handshake; later ones use CodeInvalidParams.
	CodeResourceNotFound = -32002
	// CodeHeaderMismatch refuses a request whose mirrored headers differ from its body.
	CodeHeaderMismatch = -32020
	// CodeMissingCapability refuses a request that needs a capability that the client did not declare.
	CodeMissingCapability = -32021
	// CodeUnsupportedVersion refuses a request in a revision that the server does not speak.
	CodeUnsupportedVersion = -32022
	// CodeURLElicitation says that the person must first visit a URL. It exists in 2025-11-25 only.
	CodeURLElicitation = -32042
)

// Error is a JSON-RPC error object.
type Error struct {
	Code    int64
	Message string
	Data    Raw
	// raw is the object as it arrived, so that a relayed error loses nothing.
	raw Raw
}

// Errorf makes an Error with a formatted message.
func Errorf(code int64, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// parseError returns nil unless raw is an object with an integer code.
func parseError(raw Raw) *Error {
	members := raw.Object()
	code, ok := members.Get("code").Int()
	if !ok {
		return nil
	}
	return &Error{
		Code:    code,
		Message: members.Get("message").Text(),
		Data:    members.Get("data"),
		raw:     raw,
	}
}

// WithData returns a copy of e with the given members as its data.
func (e *Error) WithData(members ...Member) *Error {
	return &Error{Code: e.Code, Message: e.Message, Data: Fields(members...)}
}

func (e *Error) Error() string { return fmt.Sprintf("%s (code %d)", e.Message, e.Code) }

// Raw encodes e.
func (e *Error) Raw() Raw {
	if e.raw != nil {
		return e.raw
	}
	return Fields(
		Field("code", Int(e.Code)),
		Field("message", String(e.Message)),
		Field("data", e.Data),
	)
}

// InvalidParams returns the error for a request whose params are wrong for this cause.
func InvalidParams(cause string) *Error {
	return Errorf(CodeInvalidParams, "Invalid params: %s", cause)
}
