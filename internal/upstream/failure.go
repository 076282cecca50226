package upstream

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"syscall"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/egress"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Failure says why a call got no response. Its text is fit for the client: it names the server, and no address or secret.
type Failure struct {
	// Server is the server's slug.
	Server string
	// What continues the sentence "The server …".
	What string
	// URL is where the caller can mend the failure, or empty. It is theirs alone, so Error leaves it out.
	URL string
	// RetryAfter is how long the server has asked its caller to wait, or zero.
	RetryAfter time.Duration
	// Unsent is set if the call provably never reached the server.
	Unsent bool
	// Cause is for the log.
	Cause error
	At    time.Time
}

func (f *Failure) Error() string { return fmt.Sprintf("The server %q %s", f.Server, f.What) }

func (f *Failure) Unwrap() error { return f.Cause }

// ForCaller is Error with the URL.
func (f *Failure) ForCaller() string {
	if f.URL == "" {
		return f.Error()
	}
	return f.Error() + " at " + f.URL
}

// Mendable is a Problem that its caller can mend at a URL. The Problem ends so that "at URL" can follow.
type Mendable struct {
	Problem
	URL string
}

func (m Mendable) Unwrap() error { return m.Problem }

// RPCError returns the failure as an MCP client is told it.
func (f *Failure) RPCError() *wire.Error {
	data := []wire.Member{wire.Field("server", wire.String(f.Server))}
	if f.RetryAfter > 0 {
		data = append(data, wire.Field("retry_after", wire.Int(seconds(f.RetryAfter))))
	}
	return wire.Errorf(wire.CodeInternal, "%s", f.ForCaller()).WithData(data...)
}

// Problem continues the sentence "The server …" in words that a client may see.
type Problem string

func (p Problem) Error() string { return string(p) }

// Problemf formats a Problem.
func Problemf(format string, args ...any) Problem { return Problem(fmt.Sprintf(format, args...)) }

const (
	// errSessionLost means that the session is gone, and that the message provably did not run. It is the only error
	// after which a call is sent again, so nothing may report it on a guess.
	errSessionLost Problem = "does not keep its session"
	errNoResponse  Problem = "ended its reply without a response; the call may or may not have run"
	errRetired     Problem = "was changed or removed; try again"
)

// StatusError is an HTTP reply that is no MCP response.
type StatusError int

// errWrongTransport stands for a reply that belongs to another transport than the one that was tried. It is the status
// that such a server should have given.
const errWrongTransport = StatusError(http.StatusMethodNotAllowed)

func (e StatusError) Error() string {
	return fmt.Sprintf("HTTP %d: %s", int(e), http.StatusText(int(e)))
}

func (e StatusError) refusesCredentials() bool {
	return e == http.StatusUnauthorized || e == http.StatusForbidden
}

func (e StatusError) isClientError() bool { return e/100 == 4 }

// mayMeanLostSession knows the 404 for an unknown session (MCP 2025-11-25, Transports, "Session Management"),
// and the 400 that some servers give instead.
func (e StatusError) mayMeanLostSession() bool {
	return e == http.StatusNotFound || e == http.StatusBadRequest
}

// isA reports whether err is, or wraps, an error of type E.
func isA[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// neverConnected reports whether err came before anything could be sent.
func neverConnected(err error) bool {
	if describeTLS(err) != "" {
		return true
	}
	failed, ok := errors.AsType[*net.OpError](err)
	return ok && (failed.Op == "dial" || failed.Op == "proxyconnect")
}

// asUnsent marks a Failure as Unsent, in a copy, since callers may share one. It returns any other error as it is.
func asUnsent(err error) error {
	failure, ok := errors.AsType[*Failure](err)
	if !ok {
		return err
	}
	unsent := *failure
	unsent.Unsent = true
	return &unsent
}

// provesUnsent reports whether an error of a request that was on its way shows that it did not arrive.
func provesUnsent(err error) bool {
	wasStopped := errors.Is(err, egress.ErrInward) || isA[egress.ProxyRefusal](err)
	return wasStopped || neverConnected(err) || errors.Is(err, errSessionLost)
}

// describeTLS says why a TLS handshake failed. It returns "" for any other error.
func describeTLS(err error) string {
	switch {
	case err == nil:
		return ""
	case isA[*tls.CertificateVerificationError](err):
		return "its TLS certificate is not trusted"
	case isA[egress.CertificateError](err):
		return "the client certificate for it cannot be read (cert_file, key_file)"
	case isA[tls.RecordHeaderError](err):
		return "it does not speak TLS; its URL may need http://"
	case strings.HasSuffix(err.Error(), "TLS handshake timeout"): // net/http gives this error no type of its own.
		return "it did not finish the TLS handshake"
	}
	// Nor does crypto/tls export the alerts that it receives.
	alert, ok := errors.AsType[*net.OpError](err)
	if !ok || alert.Op != "remote error" {
		return ""
	}
	switch text := alert.Err.Error(); {
	case strings.Contains(text, "certificate"):
		return "it wants a client certificate that it trusts (cert_file, key_file)"
	case strings.Contains(text, "handshake"), strings.Contains(text, "protocol version"):
		return "it refused the TLS handshake"
	}
	return ""
}

func malformed(cause *wire.Error) Problem {
	return Problemf("sent something that is not MCP (%s)", cause.Message)
}

// explainTooLarge names the limit in place of wire.ErrTooLarge, and returns any other error as it is.
func explainTooLarge(err error, limit config.Size) error {
	if errors.Is(err, wire.ErrTooLarge) {
		return Problemf("sent a message of more than %s (limits.upstream_message)", limit)
	}
	return err
}

// Failure turns an error of work done under ctx into the form that Do returns, and notes it for LastFailure.
// If ctx has ended, its cause counts in place of err.
func (s *Server) Failure(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		err = context.Cause(ctx)
		if !isA[Problem](err) {
			// The client left, or could not answer a question. That is no fault of the server's.
			return err
		}
	}
	if failure, ok := errors.AsType[*Failure](err); ok {
		return failure
	}
	failure := &Failure{
		Server: s.spec.Slug,
		What:   s.hide(Describe(err)),
		Cause:  hiddenError{cause: err, text: s.hide(err.Error())},
		At:     s.Now(),
	}
	if refusal, ok := errors.AsType[*throttled](err); ok {
		failure.RetryAfter = refusal.wait
	}
	if mendable, ok := errors.AsType[Mendable](err); ok {
		failure.URL = mendable.URL
	}
	s.lastFailure.Store(failure)
	return failure
}

// LastFailure returns the server's latest failure, or nil if it has had none.
func (s *Server) LastFailure() *Failure { return s.lastFailure.Load() }

// Describe continues the sentence "The server …" for an error of a request to it, in words that name no address.
func Describe(err error) string {
	if refusal, ok := errors.AsType[*throttled](err); ok {
		return refusal.Error()
	}
	if problem, ok := errors.AsType[Problem](err); ok {
		return string(problem)
	}
	if status, ok := errors.AsType[StatusError](err); ok {
		return describeStatus(status)
	}
	if refusal, ok := errors.AsType[egress.ProxyRefusal](err); ok {
		return "cannot be reached: " + refusal.Error()
	}
	if reason := describeTLS(err); reason != "" {
		return "cannot be reached: " + reason
	}
	switch {
	case errors.Is(err, egress.ErrInward):
		return "may not be reached: " + egress.ErrInward.Error()
	case isA[*net.DNSError](err):
		return "cannot be reached: its name does not resolve"
	case errors.Is(err, syscall.ECONNREFUSED):
		return "cannot be reached: the connection was refused"
	case neverConnected(err):
		return "cannot be reached"
	case errors.Is(err, context.DeadlineExceeded):
		return "did not answer in time"
	}
	return "broke the connection; the call may or may not have run"
}

func describeStatus(status StatusError) string {
	switch {
	case status.refusesCredentials():
		return "refused the credentials that Tollgate has for it, with " + status.Error()
	case status == http.StatusProxyAuthRequired:
		return "cannot be reached: " + egress.ProxyRefusal(status).Error()
	}
	return "answered " + status.Error()
}
