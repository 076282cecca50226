package store

import (
	"context"
	"time"
)

// The ways in which people prove who they are.
const (
	WayKey      = "key"
	WayEmail    = "email"
	WayProvider = "provider:"
)

// Proof says that a person has shown who they are. It is what a browser's cookie, and each consent, rests on.
type Proof struct {
	AccountID string
	// KeyID is set if they showed an API key. The proof then ends with that key.
	KeyID string
	// Way is WayKey, WayEmail, or WayProvider and which one. The proof ends when the settings no longer have it.
	Way      string
	ProvedAt time.Time
}

func (p *Proof) columns() columns {
	return columns{
		{"account_id", &p.AccountID},
		{"key_id", orNull{&p.KeyID}},
		{"way", &p.Way},
		{"proved_at", millis{&p.ProvedAt}},
	}
}

// Proof finds a browser's proof by the hash of its cookie.
func (r Reader) Proof(ctx context.Context, hash string) (Proof, error) {
	return one[Proof](ctx, r, `SELECT `+new(Proof).columns().names()+` FROM proofs WHERE id = $1`, hash)
}

// AddProof stores a browser's proof, and keeps so many of that person's, the newest.
func (tx Tx) AddProof(ctx context.Context, hash string, p Proof, keep int) error {
	tx = tx.uncached()
	kept := `SELECT id FROM proofs WHERE account_id = $1 ORDER BY proved_at DESC` + Page{Limit: keep - 1}.clause()
	if _, err := tx.exec(ctx, `DELETE FROM proofs WHERE account_id = $1 AND id NOT IN (`+kept+`)`, p.AccountID); err != nil {
		return err
	}
	return tx.insert(ctx, "proofs", append(p.columns(), column{"id", &hash}))
}

// DeleteProof removes a browser's proof. It is no error if there is none.
func (tx Tx) DeleteProof(ctx context.Context, hash string) error {
	_, err := tx.uncached().exec(ctx, `DELETE FROM proofs WHERE id = $1`, hash)
	return err
}

// PruneProofs removes the browsers' proofs from before a time.
func (tx Tx) PruneProofs(ctx context.Context, before time.Time) error {
	_, err := tx.uncached().exec(ctx, `DELETE FROM proofs WHERE proved_at < $1`, millis{&before})
	return err
}

// ofAccountWith ends a statement about the rows of the person whose email is $1.
const ofAccountWith = ` WHERE account_id IN (SELECT id FROM accounts WHERE email = $1)`

// SignOut ends all that the built-in issuer has given to the person with this email. It is no error if that is nothing.
func (tx Tx) SignOut(ctx context.Context, email string) error {
	tx = tx.about(OfPerson(email))
	if _, err := tx.exec(ctx, `DELETE FROM proofs`+ofAccountWith, email); err != nil {
		return err
	}
	if _, err := tx.exec(ctx, `UPDATE mailed_codes SET spent = TRUE WHERE email = $1`, email); err != nil {
		return err
	}
	_, err := tx.exec(ctx, `DELETE FROM consents`+ofAccountWith, email)
	return err
}

// IsSignedIn reports whether the built-in issuer knows a browser or a client of the person with this email.
func (r Reader) IsSignedIn(ctx context.Context, email string) (bool, error) {
	return r.exists(ctx, `SELECT 1 FROM proofs`+ofAccountWith+` UNION ALL SELECT 1 FROM consents`+ofAccountWith, email)
}

// ForgetMailedIdentities unbinds the providers' subjects that a mailed code has bound to this email.
func (tx Tx) ForgetMailedIdentities(ctx context.Context, email string) error {
	_, err := tx.uncached().exec(ctx, `DELETE FROM identities`+ofAccountWith+` AND mailed`, email)
	return err
}

// EndDashboardSessions ends those of the person with this email, whichever credential stands behind them.
func (tx Tx) EndDashboardSessions(ctx context.Context, email string) error {
	_, err := tx.uncached().exec(ctx, `DELETE FROM grants`+ofAccountWith+` AND workspace_id IS NULL`, email)
	return err
}
