package licenseserver

import (
	"context"
	"errors"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// OwnSource returns the source of the caller's own license that holds, or else the last to have ended. It is empty for
// a plain grant, and for a person whose license is a domain's or is kept elsewhere.
func (s *Server) OwnSource(ctx context.Context, by auth.Caller) (store.Source, error) {
	if s.elsewhere || by.Person.Email == "" {
		return store.Source{}, nil
	}
	own, err := s.Store.License(ctx, by.Person.Email)
	if errors.Is(err, store.ErrNotFound) {
		return store.Source{}, nil
	}
	if err != nil {
		return store.Source{}, err
	}
	_, source, err := s.inForce(ctx, s.Store.Reader, own.License, "")
	return source, err
}

// PlanAfter returns the plan that the holder of a source lands on when it ends, or "".
func (s *Server) PlanAfter(source store.Source) string {
	if source.Kind == "" || source.EndsAt.IsZero() || !lands(source) {
		return ""
	}
	return s.Offer.Signup.Landing()
}
