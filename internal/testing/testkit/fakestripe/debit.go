package fakestripe

import "path"

// PayByDebit is Pay for a one-time price whose money has yet to arrive. Settle ends the wait.
func (s *Stripe) PayByDebit(checkoutURL string) (id, successURL string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	checkout := find(s.sessions, path.Base(checkoutURL))
	return s.complete(checkout, true), checkout.successURL
}
