package fakeissuer

import "net/http"

// revoke ends a refresh token (RFC 7009). An access token is a JWT, and lasts until it expires.
func (s *Issuer) revoke(w http.ResponseWriter, r *http.Request) error {
	clientID, err := s.clientOf(r)
	if err != nil {
		return err
	}
	// An unknown token is no error (section 2.2).
	_, _ = s.refreshTokens.redeem(r.PostForm.Get("token"), func(given consent) error {
		return given.checkUse(clientID, nil)
	})
	w.WriteHeader(http.StatusOK)
	return nil
}
