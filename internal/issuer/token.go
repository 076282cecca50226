package issuer

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"regexp"
	"strings"

	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/issuer/clients"
	"github.com/tollgate-mcp/tollgate/internal/issuer/oautherror"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

var verifierPattern = regexp.MustCompile(`^[A-Za-z0-9._~-]{43,128}$`) // RFC 7636, section 4.1

// tokens is the token endpoint's answer (RFC 6749, section 5.1).
type tokens struct {
	AccessToken  string `json:"access_token"`
	TokenType    string `json:"token_type"`
	ExpiresIn    int64  `json:"expires_in"`
	RefreshToken string `json:"refresh_token"`
	Scope        string `json:"scope"`
}

// badGrant is exactly the error at which clients start a new sign-in. At any other they try again without end.
func badGrant(message string) error { return oautherror.New(oautherror.InvalidGrant, "%s", message) }

var (
	errNoCode         = badGrant("The code is not known, or is another client's")
	errNoRefreshToken = badGrant("The refresh token is not known, has been revoked, or is another client's")
	errEnded          = badGrant("The sign-in has ended. Sign in again")
	errReplayed       = badGrant("This was used before, so it may have been stolen. The sign-in has ended; sign in again")
)

// grant answers a request to the token endpoint.
func (i *Issuer) grant(ctx context.Context, client clients.Proven, form url.Values) (tokens, error) {
	switch form.Get("grant_type") {
	case clients.GrantCode:
		return i.redeem(ctx, client, form)
	case clients.GrantRefresh:
		return i.refresh(ctx, client, form)
	case "":
		return tokens{}, oautherror.New(oautherror.InvalidRequest, "grant_type is required")
	}
	return tokens{}, oautherror.New(oautherror.UnsupportedGrantType,
		"grant_type must be %s or %s", clients.GrantCode, clients.GrantRefresh)
}

func required(form url.Values, name string) error {
	if form.Get(name) == "" {
		return oautherror.New(oautherror.InvalidRequest, "%s is required", name)
	}
	return nil
}

// redeem trades a code. A request that fails any check touches nothing, so that a stolen code alone does no harm.
func (i *Issuer) redeem(ctx context.Context, client clients.Proven, form url.Values) (tokens, error) {
	if err := required(form, "code"); err != nil {
		return tokens{}, err
	}
	consent, err := i.store.ConsentByCode(ctx, auth.Hash(form.Get("code")))
	verifier := form.Get("code_verifier")
	switch {
	case err != nil && !errors.Is(err, store.ErrNotFound):
		return tokens{}, err
	case err != nil || consent.ClientHash != auth.Hash(client.ID):
		return tokens{}, errNoCode
	case !verifierPattern.MatchString(verifier) || oauth2.S256ChallengeFromVerifier(verifier) != consent.Challenge:
		return tokens{}, badGrant("code_verifier is missing, or does not match the code_challenge")
	case cmp.Or(form.Get("redirect_uri"), consent.RedirectURI) != consent.RedirectURI:
		return tokens{}, badGrant("redirect_uri is not the one that the code was sent to")
	case consent.FamilyHash == "" && i.now().Sub(consent.CreatedAt) >= codeLife:
		return tokens{}, badGrant("The code has expired")
	}

	family := auth.NewSecret(refreshPrefix)
	return i.issue(ctx, client, consent, form, trade{
		next:     refreshToken{family: family.Text},
		isReplay: func(now store.Consent) bool { return now.FamilyHash != "" },
		spend: func(ctx context.Context, tx store.Tx, now store.Consent) error {
			now.FamilyHash = family.Hash
			now.RenewedAt = i.now()
			return tx.RedeemConsent(ctx, now, connectedPerPerson)
		},
	})
}

// refresh replaces a refresh token with the next (RFC 9700, section 4.14.2).
func (i *Issuer) refresh(ctx context.Context, client clients.Proven, form url.Values) (tokens, error) {
	if err := required(form, "refresh_token"); err != nil {
		return tokens{}, err
	}
	consent, sent, err := i.consentOfRefreshToken(ctx, form.Get("refresh_token"))
	switch {
	case err != nil && !errors.Is(err, store.ErrNotFound):
		return tokens{}, err
	case err != nil || consent.ClientHash != auth.Hash(client.ID):
		return tokens{}, errNoRefreshToken
	}

	next := refreshToken{family: sent.family, generation: sent.generation + 1}
	return i.issue(ctx, client, consent, form, trade{
		next: next,
		isReplay: func(now store.Consent) bool {
			// A client may race with itself, or lose a reply. It then gets the same successor.
			isInGrace := now.Generation == next.generation && i.now().Sub(now.RenewedAt) < i.Settings.SignIn.RefreshGrace
			return now.Generation != sent.generation && !isInGrace
		},
		spend: func(ctx context.Context, tx store.Tx, now store.Consent) error {
			if now.Generation == next.generation {
				return nil
			}
			now.Generation = next.generation
			now.RenewedAt = i.now()
			return tx.RenewConsent(ctx, now)
		},
	})
}

// trade is a code or a refresh token that is given for tokens. Its functions get the consent as that is now.
type trade struct {
	next     refreshToken
	isReplay func(now store.Consent) bool
	spend    func(ctx context.Context, tx store.Tx, now store.Consent) error
}

// issue makes tokens. It spends what they are given for last, so that after any other failure the client can try again.
func (i *Issuer) issue(
	ctx context.Context, client clients.Proven, consent store.HeldConsent, form url.Values, given trade,
) (tokens, error) {
	if !i.now().Before(i.tokens.Ends(consent.Proof, consent.Person.Email)) {
		return tokens{}, errEnded
	}
	if err := i.checkSameResource(form["resource"], consent.Resource); err != nil {
		return tokens{}, err
	}
	// A thief who uses up the limit must not keep a replay from being found out.
	if err := i.count(consent.ID); err != nil && !given.isReplay(consent.Consent) {
		return tokens{}, err
	}
	accessToken, life, err := i.tokens.Issue(ctx, consent, client.ID)
	if err != nil {
		return tokens{}, err
	}
	if err := i.spendOrEnd(ctx, client, consent, given); err != nil {
		return tokens{}, err
	}
	return tokens{
		AccessToken:  accessToken,
		TokenType:    "Bearer",
		ExpiresIn:    max(1, int64(life.Seconds())),
		RefreshToken: given.next.text(consent.Seed),
		Scope:        consent.Scope,
	}, nil
}

// checkSameResource refuses a client that asks for anything but what the person has allowed.
func (i *Issuer) checkSameResource(indicators []string, allowedPath string) error {
	allowed, _ := auth.ResourceAt(allowedPath)
	for _, indicator := range indicators {
		res, ok := i.resourceAt(indicator)
		if indicator != "" && (!ok || res.Endpoint != allowed.Endpoint) {
			return oautherror.New(oautherror.InvalidTarget,
				"This sign-in is for %s only. Start another for any other resource", i.Settings.PublicURL+allowedPath)
		}
	}
	return nil
}

// spendOrEnd ends the consent after a replay, since nothing tells the thief from the client.
func (i *Issuer) spendOrEnd(ctx context.Context, client clients.Proven, consent store.HeldConsent, given trade) error {
	var refusal error
	err := i.store.WriteInGroup(ctx, store.TurnTimeout, func(ctx context.Context, tx store.Tx) error {
		refusal = nil
		now, err := tx.Consent(ctx, consent.ID)
		if errors.Is(err, store.ErrNotFound) {
			refusal = errEnded
			return nil
		}
		if err != nil {
			return err
		}
		if err := spendAssertion(ctx, tx, client); err != nil {
			return err
		}
		if !given.isReplay(now.Consent) {
			return given.spend(ctx, tx, now.Consent)
		}
		refusal = errReplayed
		return tx.DeleteConsent(ctx, consent.ID)
	})
	if err == nil && errors.Is(refusal, errReplayed) {
		i.Log.WarnContext(ctx, "a code or a refresh token was used again, so its client is disconnected",
			"email", consent.Person.Email, "client", consent.ClientName)
	}
	return cmp.Or(err, refusal)
}

func spendAssertion(ctx context.Context, tx store.Tx, client clients.Proven) error {
	if client.AssertionHash == "" {
		return nil
	}
	first, err := tx.SpendAssertion(ctx, client.AssertionHash, client.AssertionExpires)
	if err == nil && !first {
		return oautherror.New(oautherror.InvalidClient, "The client_assertion was used before")
	}
	return err
}

// revoke ends the consent behind a token of either kind. It is no error if the token is unknown or another client's
// (RFC 7009, section 2.2).
func (i *Issuer) revoke(ctx context.Context, client clients.Proven, form url.Values) error {
	if err := required(form, "token"); err != nil {
		return err
	}
	consent, err := i.consentOfToken(ctx, form.Get("token"))
	switch {
	case errors.Is(err, store.ErrNotFound):
		return nil
	case err != nil || consent.ClientHash != auth.Hash(client.ID):
		return err
	}
	return i.end(ctx, consent.ID)
}

func (i *Issuer) consentOfToken(ctx context.Context, token string) (store.HeldConsent, error) {
	if strings.HasPrefix(token, refreshPrefix) {
		consent, _, err := i.consentOfRefreshToken(ctx, token)
		return consent, err
	}
	id, err := i.tokens.ConsentOf(ctx, token)
	if fault.Is(err, fault.Unauthenticated) {
		return store.HeldConsent{}, store.ErrNotFound
	}
	if err != nil {
		return store.HeldConsent{}, err
	}
	return i.store.Consent(ctx, id)
}

// end is not counted, since nothing may stand in the way of a revocation.
func (i *Issuer) end(ctx context.Context, consentID string) error {
	return i.store.WriteInGroup(ctx, store.TurnTimeout, func(ctx context.Context, tx store.Tx) error {
		return tx.DeleteConsent(ctx, consentID)
	})
}

// EndConsentOf ends the consent behind an access token. It does nothing with any other credential.
func (i *Issuer) EndConsentOf(ctx context.Context, accessToken string) error {
	consent, err := i.consentOfToken(ctx, accessToken)
	if errors.Is(err, store.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	return i.end(ctx, consent.ID)
}
