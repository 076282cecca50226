package store

import (
	"context"
	"errors"
	"time"
)

// Account is a person, known by email.
type Account struct {
	ID    string
	Email string
	// Issuer and Subject are those of the person's first sign-in, and empty before it.
	Issuer    string
	Subject   string
	CreatedAt time.Time
}

const accountColumns = `id, email, issuer, subject, created_at`

func (a *Account) fields() []any {
	return []any{&a.ID, &a.Email, &a.Issuer, &a.Subject, millis{&a.CreatedAt}}
}

// Account finds an account by id.
func (r Reader) Account(ctx context.Context, id string) (Account, error) {
	return one[Account](ctx, r, `SELECT `+accountColumns+` FROM accounts WHERE id = $1`, id)
}

// AccountByEmail finds an account by its normalized email.
func (r Reader) AccountByEmail(ctx context.Context, email string) (Account, error) {
	return one[Account](ctx, r, `SELECT `+accountColumns+` FROM accounts WHERE email = $1`, email)
}

// EnsureAccount returns the account with this email, making it if there is none.
func (tx Tx) EnsureAccount(ctx context.Context, email string, now time.Time) (Account, error) {
	account, err := tx.AccountByEmail(ctx, email)
	if !errors.Is(err, ErrNotFound) {
		return account, err
	}
	account = Account{ID: NewID(), Email: email, CreatedAt: now}
	return account, tx.insert(ctx, "accounts", accountColumns, account.fields())
}

// BindAccount records whose sign-in an account belongs to.
func (tx Tx) BindAccount(ctx context.Context, id, issuer, subject string) error {
	return tx.execOne(ctx, `UPDATE accounts SET issuer = $2, subject = $3 WHERE id = $1`, id, issuer, subject)
}
