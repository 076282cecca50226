package edge

import (
	"bytes"
	"errors"
	"net/http"
	"os"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// ReadBody reads a request's body, within the limit of the given name.
func ReadBody(r *http.Request, limit config.Size, limitName string) ([]byte, error) {
	body, err := wire.ReadBody(r.Body, r.ContentLength, int64(limit))
	switch {
	case err == nil:
		return body, nil
	case errors.Is(err, wire.ErrTooLarge):
		return nil, fault.New(fault.TooLarge, "The request is larger than %s (limits.%s)", limit, limitName)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, fault.New(http.StatusRequestTimeout, "The request's body did not arrive in time (limits.client_timeout)")
	case errors.As(err, new(*fault.Error)):
		return nil, err
	}
	return nil, fault.New(fault.Invalid, "The request's body did not arrive whole")
}

const byteOrderMark = "\ufeff"

// JSONBody checks that a body is one JSON value. It may have a byte-order mark, and an empty one counts as {}.
func JSONBody(body []byte, maxDepth int) (wire.Raw, error) {
	body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte(byteOrderMark)))
	if len(body) == 0 {
		return wire.EmptyObject, nil
	}
	value, err := wire.ParseRaw(body, maxDepth)
	if err != nil {
		return nil, fault.New(fault.Invalid, "The body is not valid: %s", err.Error())
	}
	return value, nil
}
