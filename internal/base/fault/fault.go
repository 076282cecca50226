// Package fault holds the errors that Tollgate shows to its callers, and is the one place that gives them HTTP statuses.
//
// Any other error is internal: its text may hold SQL, paths or addresses, so it is logged and never shown.
package fault

import (
	"errors"
	"fmt"
	"net/http"
	"time"
)

// Kind says what went wrong. Its value is the HTTP status.
type Kind int

// The kinds of fault.
const (
	Invalid         Kind = http.StatusBadRequest
	Unauthenticated Kind = http.StatusUnauthorized
	Forbidden       Kind = http.StatusForbidden
	NotFound        Kind = http.StatusNotFound
	Conflict        Kind = http.StatusConflict
	Gone            Kind = http.StatusGone
	TooLarge        Kind = http.StatusRequestEntityTooLarge
	Unprocessable   Kind = http.StatusUnprocessableEntity
	Limited         Kind = http.StatusTooManyRequests
	BadGateway      Kind = http.StatusBadGateway
	Unavailable     Kind = http.StatusServiceUnavailable
)

// outageRetry is how long callers are asked to wait when something that Tollgate depends on is down.
const outageRetry = 5 * time.Second

// Error is a failure whose Message is meant for the caller.
type Error struct {
	Kind    Kind
	Message string
	// Reason is a word for programs to act on, such as a license refusal's. It may be empty.
	Reason string
	// Who is the email of a person who was refused for their license or identity, or empty.
	Who string
	// RetryAfter is how long to wait before trying again, or zero.
	RetryAfter time.Duration
	// Cause is for the log only.
	Cause error
}

// New makes an Error with a formatted message.
func New(kind Kind, format string, args ...any) *Error {
	return &Error{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

// Outage reports that what, such as "the license server", cannot answer.
func Outage(what string, cause error) *Error {
	return &Error{
		Kind:       Unavailable,
		Message:    "Tollgate cannot reach " + what + ". Try again shortly",
		RetryAfter: outageRetry,
		Cause:      cause,
	}
}

// Overloaded refuses a request that would take the process past a limit, such as "streams" for limits.streams.
func Overloaded(limit string) *Error {
	setting := "limits." + limit
	return &Error{
		Kind:       Unavailable,
		Message:    "Tollgate is at capacity (" + setting + "). Try again shortly",
		Reason:     setting,
		RetryAfter: time.Second,
	}
}

// From returns the Error in err. An internal error counts as an outage: when unsure, the gate stays closed,
// and nobody is sent to sign in again.
func From(err error) *Error {
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	return Outage("its database", err)
}

// Is reports whether err is a fault of the given kind. As in From, an internal error is Unavailable.
func Is(err error, kind Kind) bool { return err != nil && From(err).Kind == kind }

// WithReason sets e's Reason, and returns e.
func (e *Error) WithReason(reason string) *Error {
	e.Reason = reason
	return e
}

// About sets e's Who, and returns e.
func (e *Error) About(email string) *Error {
	e.Who = email
	return e
}

// Error returns the text for the log, which includes the cause. Callers are shown only Message.
func (e *Error) Error() string {
	if e.Cause != nil {
		return e.Message + ": " + e.Cause.Error()
	}
	return e.Message
}

func (e *Error) Unwrap() error { return e.Cause }

// Status returns the HTTP status.
func (e *Error) Status() int { return int(e.Kind) }

// RetrySeconds is RetryAfter for the header of that name, rounded up so that a caller who obeys it is not early.
func (e *Error) RetrySeconds() int64 {
	return int64((e.RetryAfter + time.Second - 1) / time.Second)
}
