package store

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/names"
)

// AdminUsername is the name under which the admin key publishes.
const AdminUsername = "admin"

// Unbound is the Issuer of an account that has been freed for another person's sign-in.
const Unbound = "unbound"

const maxUsername = 24

// reservedUsernames would pass for the installation, or clash with a route.
var reservedUsernames = []string{AdminUsername, "tollgate", "workspaces"}

// Account is a person, known by email.
type Account struct {
	ID    string
	Email string
	// Username is the public name under which the person publishes servers.
	Username string
	// Issuer and Subject are those of the person's first sign-in, and empty before it.
	Issuer    string
	Subject   string
	CreatedAt time.Time
}

func (a *Account) columns() columns {
	return columns{
		{"id", &a.ID},
		{"email", &a.Email},
		{"username", &a.Username},
		{"issuer", &a.Issuer},
		{"subject", &a.Subject},
		{"created_at", millis{&a.CreatedAt}},
	}
}

var accountColumns = new(Account).columns().names()

// Account finds an account by id.
func (r Reader) Account(ctx context.Context, id string) (Account, error) {
	return one[Account](ctx, r.often(), `SELECT `+accountColumns+` FROM accounts WHERE id = $1`, id)
}

// AccountByEmail finds an account by its normalized email.
func (r Reader) AccountByEmail(ctx context.Context, email string) (Account, error) {
	return one[Account](ctx, r.often(), `SELECT `+accountColumns+` FROM accounts WHERE email = $1`, email)
}

// EnsureAccount returns the account with this email, making it if there is none.
func (tx Tx) EnsureAccount(ctx context.Context, email string, now time.Time) (Account, error) {
	account, err := tx.AccountByEmail(ctx, email)
	if !errors.Is(err, ErrNotFound) {
		return account, err
	}
	username, err := tx.freeUsername(ctx, email)
	if err != nil {
		return Account{}, err
	}
	account = Account{
		ID:        NewID(),
		Email:     email,
		Username:  username,
		CreatedAt: now,
	}
	return account, tx.about(OfPerson(email)).insert(ctx, "accounts", account.columns())
}

// ClaimAccount returns the account with this email, which it makes if there is none. Unless that is bound to a
// sign-in already, it binds it to this one.
func (tx Tx) ClaimAccount(ctx context.Context, email, issuer, subject string, now time.Time) (Account, error) {
	// Most who come here are new, and one statement does for them.
	account := Account{
		ID:        NewID(),
		Email:     email,
		Username:  usernameOf(email),
		Issuer:    issuer,
		Subject:   subject,
		CreatedAt: now,
	}
	if !slices.Contains(reservedUsernames, account.Username) {
		row := account.columns()
		added, err := tx.execNaming(ctx, OfPerson,
			insertStatement("accounts", row)+` ON CONFLICT DO NOTHING RETURNING email`, row.fields()...)
		if err != nil || added > 0 {
			return account, err
		}
	}

	account, err := tx.EnsureAccount(ctx, email, now)
	if err != nil || account.Subject != "" {
		return account, err
	}
	account.Issuer = issuer
	account.Subject = subject
	return account, tx.BindAccount(ctx, account.ID, issuer, subject)
}

// usernameOf makes a username from the part of an email before the @.
func usernameOf(email string) string {
	local, _, _ := strings.Cut(email, "@")
	return cmp.Or(names.Slug(local, maxUsername), "user")
}

// freeUsername is usernameOf, changed until nobody has it.
func (tx Tx) freeUsername(ctx context.Context, email string) (string, error) {
	return names.FreeSlug(usernameOf(email), func(name string) (bool, error) {
		taken, err := tx.exists(ctx, `SELECT 1 FROM accounts WHERE username = $1`, name)
		return taken || slices.Contains(reservedUsernames, name), err
	})
}

// BindAccount records whose sign-in an account belongs to.
func (tx Tx) BindAccount(ctx context.Context, id, issuer, subject string) error {
	const bind = `UPDATE accounts SET issuer = $2, subject = $3 WHERE id = $1 RETURNING email`
	return tx.execOneNaming(ctx, OfPerson, bind, id, issuer, subject)
}
