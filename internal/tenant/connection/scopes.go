package connection

import (
	"context"
	"slices"
	"strings"
)

// maxScopeBytes bounds the scopes that a server can have put in a URL to connect at.
const maxScopeBytes = 2000

// URLToWiden returns where a connection's person connects again, with scopes that the server now asks for on top of
// those that they have. It returns "" if that would change nothing.
func (s *Service) URLToWiden(ctx context.Context, id string, needed []string) (string, error) {
	stored, err := s.Audit.Store.Authorization(ctx, id)
	if err != nil {
		return "", err
	}
	held, err := s.Vault.Scopes(stored)
	if err != nil {
		return "", err
	}
	wider := union(held, needed)
	if len(wider) == len(union(held, nil)) || len(strings.Join(wider, " ")) > maxScopeBytes {
		return "", nil
	}
	return s.urlOf(Ticket{Place: stored.Place, AccountID: stored.AccountID, Scopes: wider}), nil
}

// union returns the scopes of both lists, each once, in the order of their first mention.
func union(first, second []string) []string {
	var all []string
	seen := map[string]bool{}
	for _, scope := range slices.Concat(first, second) {
		if !seen[scope] {
			seen[scope] = true
			all = append(all, scope)
		}
	}
	return all
}
