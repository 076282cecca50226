// Package licenseserver keeps the grants and their seats, and is the answering side of the license protocol.
package licenseserver

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// rememberedIDs is how many request ids are kept to refuse replays.
const rememberedIDs = 100_000

// Server is the built-in license server.
type Server struct {
	audit.Log
	signer   *license.Signer
	refusals *license.Refusals
	// elsewhere is set when license.url names another server, so that grants here would do nothing.
	elsewhere bool
	seen      *lru.Cache[[sha256.Size]byte, struct{}]
	// importing holds a token during an import, whose memory is thus bounded.
	importing chan struct{}
}

// New returns a Server.
func New(log audit.Log, signer *license.Signer, refusals *license.Refusals, elsewhere bool) *Server {
	seen, _ := lru.New[[sha256.Size]byte, struct{}](rememberedIDs) // It fails only for a size below one.
	return &Server{
		Log:       log,
		signer:    signer,
		refusals:  refusals,
		elsewhere: elsewhere,
		seen:      seen,
		importing: make(chan struct{}, 1),
	}
}

// Respond answers a signed request from this process's own gate. It is a license.Transport.
func (s *Server) Respond(ctx context.Context, message license.Signed) (license.Signed, error) {
	return s.respond(ctx, message, func(string, string, string) {})
}

// RespondToGateway answers another process, and notes its refusals, which no gate here has seen.
func (s *Server) RespondToGateway(ctx context.Context, message license.Signed) (license.Signed, error) {
	return s.respond(ctx, message, s.refusals.Note)
}

// refusalFunc is told of each refusal.
type refusalFunc func(email, reason, resource string)

func (s *Server) respond(ctx context.Context, message license.Signed, refused refusalFunc) (license.Signed, error) {
	id, err := s.signer.Verify(message)
	if err != nil {
		return license.Signed{}, fault.New(fault.Unauthenticated, "%s", err.Error())
	}
	if replayed, _ := s.seen.ContainsOrAdd(sha256.Sum256([]byte(id)), struct{}{}); replayed {
		return license.Signed{}, fault.New(fault.Unauthenticated, "this webhook-id was used before")
	}
	var request license.Request
	if err := json.Unmarshal(message.Body, &request); err != nil {
		return license.Signed{}, fault.New(fault.Invalid, "the body must be a JSON object with the strings sub, email and resource")
	}
	answer := license.Answer{Reason: license.ReasonMissing}
	// What is no address has no license.
	if request.Email, err = emailaddr.Parse(request.Email); err == nil {
		patience, asksAgain := license.OfferedWait(message.Header)
		answer, err = s.decide(ctx, request, patience)
		if asksAgain && errors.Is(err, store.ErrBusy) {
			return s.signer.Sign(id+license.ReplySuffix, []byte(license.BusyAnswer)), nil
		}
		if err != nil {
			return license.Signed{}, err
		}
		if !answer.Active && request.Email != license.ProbeEmail {
			refused(request.Email, answer.Reason, request.Resource)
		}
	}
	body, err := json.Marshal(answer)
	return s.signer.Sign(id+license.ReplySuffix, body), err
}
