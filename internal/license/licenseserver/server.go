// Package licenseserver is the built-in license server. It answers the requests of the license protocol (decide.go),
// and lets administrators manage licenses and seats, one at a time or by importing a file.
//
// A license's holder is either one email, or a domain with a number of seats. People at the domain take those seats
// as they first sign in.
//
// A person's license may have several sources, such as a trial, a key and a purchase. Each has a plan and an end of its
// own (holding.go), and the largest of those that are live holds (offer.go).
package licenseserver

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/notify/outbox"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// rememberedIDs is how many request ids are kept to refuse replays.
const rememberedIDs = 100_000

// Server is the built-in license server.
type Server struct {
	audit.Log
	// Master, Offer and Outbox are set before the first use. Outbox may be nil.
	Master keyring.Master
	Offer  Offer
	Outbox *outbox.Outbox
	// SignInURL is the public URL if the built-in issuer signs people in there, and else empty.
	SignInURL string

	signer   *license.Signer
	refusals *license.Refusals
	// elsewhere is set when license.url names another server, so that licenses here would do nothing.
	elsewhere bool
	// seen holds the hashes of recent requests' ids. An id may be of any length, and its hash is not.
	seen *lru.Cache[[sha256.Size]byte, struct{}]
	// importing has room for one value, and so lets one import run at a time. That bounds their memory.
	importing chan struct{}
	reviewing reviewing
	trialKey  []byte
}

// New returns a Server. Set elsewhere if license.url names another server.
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
// It notes no refusals, because that gate does.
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
	id, request, err := s.readRequest(message)
	if err != nil {
		return license.Signed{}, err
	}
	replyID := id + license.ReplySuffix

	patience, asksAgain := license.OfferedWait(message.Header)
	answer, err := s.answer(ctx, request, patience, refused)
	if asksAgain && errors.Is(err, store.ErrBusy) {
		return s.signer.Sign(replyID, []byte(license.BusyAnswer)), nil
	}
	if err != nil {
		return license.Signed{}, err
	}
	body, err := json.Marshal(answer)
	return s.signer.Sign(replyID, body), err
}

// readRequest refuses a message that is not well signed, or that has come before.
func (s *Server) readRequest(message license.Signed) (id string, request license.Request, err error) {
	id, err = s.signer.Verify(message)
	if err != nil {
		return "", license.Request{}, fault.New(fault.Unauthenticated, "%s", err.Error())
	}
	replayed, _ := s.seen.ContainsOrAdd(sha256.Sum256([]byte(id)), struct{}{})
	if replayed {
		return "", license.Request{}, fault.New(fault.Unauthenticated, "this webhook-id was used before")
	}
	if err := json.Unmarshal(message.Body, &request); err != nil {
		return "", license.Request{}, invalid("the body must be a JSON object with the strings sub, email and resource")
	}
	return id, request, nil
}

func (s *Server) answer(
	ctx context.Context, request license.Request, patience time.Duration, refused refusalFunc,
) (license.Answer, error) {
	email, err := emailaddr.Parse(request.Email)
	if err != nil {
		// What is no address has no license.
		return license.Answer{Reason: license.ReasonMissing}, nil
	}
	request.Email = email

	answer, err := s.decide(ctx, request, patience)
	if err != nil {
		return license.Answer{}, err
	}
	if !answer.Active && email != license.ProbeEmail {
		refused(email, answer.Reason, request.Resource)
	}
	return answer, nil
}
