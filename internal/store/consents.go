package store

import (
	"context"
	"time"
)

// Consent is a person's answer to a client that has asked for access. The client's tokens work while it is stored.
type Consent struct {
	ID string
	// RequestID names the authorization request that it answers.
	RequestID string
	Proof

	// ClientHash is the hash of the client's id.
	ClientHash string
	ClientName string
	// Document is the client's metadata document as it was then, or empty.
	Document    string
	RedirectURI string
	// Resource is a path under the public URL.
	Resource string
	Scope    string
	// Challenge is that of PKCE.
	Challenge string

	// CodeHash is empty if the person has denied the request.
	CodeHash string
	// FamilyHash finds the consent by any of its refresh tokens. It is empty until the code is redeemed.
	FamilyHash string
	// Seed and Generation tell the refresh token that is in use from the earlier ones.
	Seed       string
	Generation int64

	CreatedAt time.Time
	RenewedAt time.Time
}

func (c *Consent) columns() columns {
	return append(columns{
		{"id", &c.ID},
		{"request_id", &c.RequestID},
		{"client_hash", &c.ClientHash},
		{"client_name", &c.ClientName},
		{"document", &c.Document},
		{"redirect_uri", &c.RedirectURI},
		{"resource", &c.Resource},
		{"scope", &c.Scope},
		{"challenge", &c.Challenge},
		{"code_hash", orNull{&c.CodeHash}},
		{"family_hash", orNull{&c.FamilyHash}},
		{"seed", &c.Seed},
		{"generation", &c.Generation},
		{"created_at", millis{&c.CreatedAt}},
		{"renewed_at", millis{&c.RenewedAt}},
	}, c.Proof.columns()...)
}

// HeldConsent is a consent with the person who gave it.
type HeldConsent struct {
	Consent
	Person Account
}

func (c *HeldConsent) columns() columns { return append(c.Consent.columns(), c.Person.columns()...) }

var selectConsents = `SELECT ` + new(Consent).columns().namesIn("consents") + `, ` +
	new(Account).columns().namesIn("accounts") + ` FROM consents JOIN accounts ON accounts.id = account_id `

// Consent finds a consent by its id.
func (r Reader) Consent(ctx context.Context, id string) (HeldConsent, error) {
	return one[HeldConsent](ctx, r.often(), selectConsents+`WHERE consents.id = $1`, id)
}

// ConsentToRequest finds the answer to an authorization request.
func (r Reader) ConsentToRequest(ctx context.Context, requestID string) (HeldConsent, error) {
	return one[HeldConsent](ctx, r, selectConsents+`WHERE request_id = $1`, requestID)
}

// ConsentByCode finds a consent by the hash of its code, also once that has been redeemed.
func (r Reader) ConsentByCode(ctx context.Context, hash string) (HeldConsent, error) {
	return one[HeldConsent](ctx, r, selectConsents+`WHERE code_hash = $1`, hash)
}

// ConsentByFamily finds a consent by the hash of the secret that its refresh tokens share.
func (r Reader) ConsentByFamily(ctx context.Context, hash string) (HeldConsent, error) {
	return one[HeldConsent](ctx, r, selectConsents+`WHERE family_hash = $1`, hash)
}

// LastDocument returns a client's metadata document as it was at the latest consent to it.
func (r Reader) LastDocument(ctx context.Context, clientHash string) (string, error) {
	latest, err := one[HeldConsent](ctx, r, selectConsents+`WHERE client_hash = $1 AND document <> ''
		ORDER BY consents.id DESC LIMIT 1`, clientHash)
	return latest.Document, err
}

// RedeemedConsents lists those whose proofs are from after a time, newest first: a person's or, for an empty id, all.
func (r Reader) RedeemedConsents(
	ctx context.Context, accountID string, provedAfter time.Time, page Page,
) ([]HeldConsent, error) {
	query := selectConsents + `WHERE family_hash IS NOT NULL AND proved_at > $1`
	order := ` ORDER BY consents.id DESC` + page.clause()
	if accountID == "" {
		return all[HeldConsent](ctx, r, query+order, millis{&provedAfter})
	}
	return all[HeldConsent](ctx, r, query+` AND account_id = $2`+order, millis{&provedAfter}, accountID)
}

// AddConsent stores a consent whose code has yet to be redeemed, and keeps so many such of its person.
func (tx Tx) AddConsent(ctx context.Context, c Consent, keep int) error {
	if err := tx.makeRoomForConsent(ctx, c.AccountID, `family_hash IS NULL`, keep); err != nil {
		return err
	}
	return tx.uncached().insert(ctx, "consents", c.columns())
}

// RedeemConsent stores a consent's first refresh token, and keeps so many redeemed consents of its person.
func (tx Tx) RedeemConsent(ctx context.Context, c Consent, keep int) error {
	if err := tx.makeRoomForConsent(ctx, c.AccountID, `family_hash IS NOT NULL`, keep); err != nil {
		return err
	}
	return tx.RenewConsent(ctx, c)
}

// returningPerson names the topic that the end of a consent touches. It is not the row, since anyone can make many of
// those, and would in time touch every slot of the history.
const returningPerson = ` RETURNING (SELECT email FROM accounts WHERE accounts.id = account_id)`

// makeRoomForConsent removes those of a kind that have gone unused the longest.
func (tx Tx) makeRoomForConsent(ctx context.Context, accountID, kind string, keep int) error {
	theirs := `FROM consents WHERE account_id = $1 AND ` + kind
	kept := `SELECT id ` + theirs + ` ORDER BY renewed_at DESC, id DESC` + Page{Limit: keep - 1}.clause()
	_, err := tx.execNaming(ctx, OfPerson, `DELETE `+theirs+` AND id NOT IN (`+kept+`)`+returningPerson, accountID)
	return err
}

// RenewConsent stores which refresh token is in use. No cached answer rests on that.
func (tx Tx) RenewConsent(ctx context.Context, c Consent) error {
	return tx.uncached().execOne(ctx, `UPDATE consents SET family_hash = $2, generation = $3, renewed_at = $4
		WHERE id = $1`, c.ID, c.FamilyHash, c.Generation, millis{&c.RenewedAt})
}

// DeleteConsent ends a consent, and so all its tokens. It is no error if there is none.
func (tx Tx) DeleteConsent(ctx context.Context, id string) error {
	_, err := tx.execNaming(ctx, OfPerson, `DELETE FROM consents WHERE id = $1`+returningPerson, id)
	return err
}

// PruneConsents removes those whose proofs are from before one time, and those from before another that have no tokens.
// No token of theirs works any more, so no cached answer is touched.
func (tx Tx) PruneConsents(ctx context.Context, provedBefore, askedBefore time.Time) error {
	_, err := tx.uncached().exec(ctx, `DELETE FROM consents
		WHERE proved_at < $1 OR (family_hash IS NULL AND created_at < $2)`, millis{&provedBefore}, millis{&askedBefore})
	return err
}

// SpendAssertion notes that a client has used a JWT, and reports whether that was the first time.
func (tx Tx) SpendAssertion(ctx context.Context, hash string, expires time.Time) (first bool, _ error) {
	added, err := tx.uncached().exec(ctx, `INSERT INTO spent_assertions (hash, expires_at) VALUES ($1, $2)
		ON CONFLICT DO NOTHING`, hash, millis{&expires})
	return added > 0, err
}

// PruneAssertions forgets the JWTs that have expired.
func (tx Tx) PruneAssertions(ctx context.Context, now time.Time) error {
	_, err := tx.uncached().exec(ctx, `DELETE FROM spent_assertions WHERE expires_at < $1`, millis{&now})
	return err
}
