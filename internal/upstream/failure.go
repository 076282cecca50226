package upstream

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/egress"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Failure is a call that got no response. Its text is fit for the client: it names the server, and no address or secret.
type Failure struct {
	Server string
	// What continues the sentence "The server …".
	What string
	// Cause is for the log.
	Cause error
	At    time.Time
}

func (f *Failure) Error() string { return fmt.Sprintf("The server %q %s", f.Server, f.What) }

func (f *Failure) Unwrap() error { return f.Cause }

// Problem continues the sentence "The server …" in words that a client may see.
type Problem string

func (p Problem) Error() string { return string(p) }

// Problemf formats a Problem.
func Problemf(format string, args ...any) Problem { return Problem(fmt.Sprintf(format, args...)) }

const (
	errSessionLost Problem = "does not keep its session"
	errNoResponse  Problem = "ended its reply without a response; the call may or may not have run"
	errRetired     Problem = "was changed or removed; try again"
)

// StatusError is an HTTP reply that is no MCP response.
type StatusError int

func (e StatusError) Error() string {
	return fmt.Sprintf("HTTP %d: %s", int(e), http.StatusText(int(e)))
}

func (e StatusError) refusesCredentials() bool {
	return e == http.StatusUnauthorized || e == http.StatusForbidden
}

// neverConnected reports whether err came before anything could be sent.
func neverConnected(err error) bool {
	network, _ := errors.AsType[*net.OpError](err)
	return network != nil && (network.Op == "dial" || network.Op == "proxyconnect") || errors.As(err, new(*tls.CertificateVerificationError))
}

func malformed(cause *wire.Error) Problem {
	return Problemf("sent something that is not MCP (%s)", cause.Message)
}

func tooLarge(err error, limit config.Size) error {
	if errors.Is(err, wire.ErrTooLarge) {
		return Problemf("sent a message of more than %s (limits.upstream_message)", limit)
	}
	return err
}

// Failure puts err, from work under ctx, in the form that Do returns.
func (s *Server) Failure(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		err = context.Cause(ctx)
		if !errors.As(err, new(Problem)) {
			return err
		}
	}
	if failure, ok := errors.AsType[*Failure](err); ok {
		return failure
	}
	failure := &Failure{Server: s.spec.Slug, What: s.hide(Describe(err)), Cause: hiddenError{err, s.hide(err.Error())}, At: s.Now()}
	s.lastFailure.Store(failure)
	return failure
}

// LastFailure returns the latest, or nil.
func (s *Server) LastFailure() *Failure { return s.lastFailure.Load() }

// hiddenError is an error whose text has lost its secrets.
type hiddenError struct {
	error
	text string
}

func (e hiddenError) Error() string { return e.text }

func (e hiddenError) Unwrap() error { return e.error }

// hide takes the server's credentials out of a text, since servers quote those that they refuse. Only then does it cut the text short.
func (s *Server) hide(text string) string {
	const shortestSecret = 6
	for _, secret := range s.credentials() {
		if len(secret) >= shortestSecret {
			text = strings.ReplaceAll(text, secret, "[hidden]")
		}
	}
	return fmt.Sprintf("%.1000s", text)
}

// credentials lists whatever in the server's settings may be one, and those that its transport has added lately.
func (s *Server) credentials() (all []string) {
	if adder, ok := s.Transport.(interface{ Credentials() []string }); ok {
		all = adder.Credentials()
	}
	for _, value := range s.spec.Headers {
		_, afterScheme, _ := strings.Cut(value, " ")
		all = append(all, value, afterScheme)
	}
	if target, err := url.Parse(s.spec.URL); err == nil {
		password, _ := target.User.Password()
		all = append(all, target.RawQuery, password, target.User.Username())
		for _, values := range target.Query() {
			all = append(all, values...)
		}
	}
	return slices.AppendSeq(all, maps.Values(s.spec.Env))
}

// Describe continues the sentence "The server …" for an error of a request to it, in words that name no address.
func Describe(err error) string {
	if problem, ok := errors.AsType[Problem](err); ok {
		return string(problem)
	}
	if status, ok := errors.AsType[StatusError](err); ok {
		if status.refusesCredentials() {
			return "refused the credentials that Tollgate has for it, with " + status.Error()
		}
		return "answered " + status.Error()
	}
	switch {
	case errors.Is(err, egress.ErrInward):
		return "may not be reached: " + egress.ErrInward.Error()
	case errors.As(err, new(*net.DNSError)):
		return "cannot be reached: its name does not resolve"
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return "cannot be reached: its TLS certificate is not trusted"
	case errors.Is(err, syscall.ECONNREFUSED):
		return "cannot be reached: the connection was refused"
	case neverConnected(err):
		return "cannot be reached"
	case errors.Is(err, context.DeadlineExceeded):
		return "did not answer in time"
	}
	return "broke the connection; the call may or may not have run"
}
