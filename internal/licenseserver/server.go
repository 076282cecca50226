// Package licenseserver keeps the grants, and is the answering side of the license protocol.
package licenseserver

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/internal/address"
	"github.com/tollgate-mcp/tollgate/internal/fault"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// rememberedIDs is how many request ids are kept to refuse replays.
const rememberedIDs = 100_000

// Server is the built-in license server.
type Server struct {
	store  *store.Store
	signer *license.Signer
	now    func() time.Time
	seen   *lru.Cache[[sha256.Size]byte, struct{}]
}

// New returns a Server.
func New(db *store.Store, signer *license.Signer, now func() time.Time) *Server {
	seen, _ := lru.New[[sha256.Size]byte, struct{}](rememberedIDs) // It fails only for a size below one.
	return &Server{store: db, signer: signer, now: now, seen: seen}
}

// Respond answers one signed request. It is a license.Transport.
func (s *Server) Respond(ctx context.Context, message license.Signed) (license.Signed, error) {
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
	request.Email = address.Normalize(request.Email)
	answer, err := s.decide(ctx, request)
	if err != nil {
		return license.Signed{}, err
	}
	body, err := json.Marshal(answer)
	return s.signer.Sign(id+license.ReplySuffix, body), err
}

func (s *Server) decide(ctx context.Context, request license.Request) (license.Answer, error) {
	_, err := s.store.LicenseByEmail(ctx, request.Email)
	if errors.Is(err, store.ErrNotFound) {
		return license.Answer{Reason: license.ReasonMissing}, nil
	}
	return license.Answer{Active: err == nil}, err
}
