package fakeissuer

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
)

// refusal is an OAuth error response (RFC 6749, sections 4.1.2.1 and 5.2).
type refusal struct {
	Code        string `json:"error"`
	Description string `json:"error_description"`
}

func refuse(code, format string, args ...any) *refusal {
	return &refusal{Code: code, Description: fmt.Sprintf(format, args...)}
}

func (e *refusal) Error() string { return e.Description }

// apiFunc is an endpoint that programs call. It writes a success and returns a failure.
type apiFunc func(http.ResponseWriter, *http.Request) error

// mountAPI serves an endpoint to pages of any origin, which is safe because none reads a cookie.
func mountAPI(mux *http.ServeMux, path string, endpoint apiFunc, methods ...string) {
	for _, method := range methods {
		mux.HandleFunc(method+" "+path, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Access-Control-Allow-Origin", "*")
			w.Header().Set("Access-Control-Expose-Headers", "WWW-Authenticate")
			if err := endpoint(w, r); err != nil {
				writeError(w, err)
			}
		})
	}
	mux.HandleFunc("OPTIONS "+path, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Access-Control-Allow-Origin", "*")
		w.Header().Set("Access-Control-Allow-Methods", strings.Join(methods, ", "))
		// The wildcard does not cover Authorization.
		w.Header().Set("Access-Control-Allow-Headers", "Authorization, *")
		w.WriteHeader(http.StatusNoContent)
	})
}

// writeError answers with a refusal's own status, and with 500 for any other error.
func writeError(w http.ResponseWriter, err error) {
	refused, isRefusal := errors.AsType[*refusal](err)
	switch {
	case !isRefusal:
		writeJSON(w, http.StatusInternalServerError, refuse("server_error", "%v", err))
	case refused.Code == "invalid_token":
		w.Header().Set("WWW-Authenticate", `Bearer error="invalid_token"`)
		writeJSON(w, http.StatusUnauthorized, refused)
	case refused.Code == "invalid_client":
		w.Header().Set("WWW-Authenticate", `Basic realm="fake"`)
		writeJSON(w, http.StatusUnauthorized, refused)
	default:
		writeJSON(w, http.StatusBadRequest, refused)
	}
}

func writeJSON[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	// This fails only when the client has gone.
	_ = json.NewEncoder(w).Encode(body)
}
