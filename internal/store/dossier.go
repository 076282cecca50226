package store

import (
	"cmp"
	"context"
	"errors"
	"time"
)

// Dossier is all that is stored about one address, but for its calls. Each list is in the order of time.
// A table that gains something about people belongs here, and in ErasePerson.
type Dossier struct {
	// Account, License and Seat are zero where there is none.
	Account Account
	License License
	Sources []Source
	Seat    Seat

	Identities  []Identity
	Purchases   []OwnedPurchase
	LicenseKeys []LicenseKey
	// SeatsGiven are those that others hold of the person's purchases.
	SeatsGiven  []HeldSource
	Tokens      []ListedToken
	Keys        []ListedKey
	Clients     []HeldConsent
	Connections []Connection
	Memberships []Membership
	Months      []MonthCalls
	// Audit has the changes that they have made, and those to their license and account.
	Audit    []AuditEntry
	Refusals []Refusal
	Traces   []Trace
}

// Membership is a person's place in a workspace.
type Membership struct {
	Member
	WorkspaceSlug string
}

func (m *Membership) columns() columns {
	return append(m.stored(), column{workspaceSlug, &m.WorkspaceSlug})
}

// MonthCalls is what a person's calls have counted for in one month.
type MonthCalls struct {
	Month     string
	Calls     int64
	Unmetered bool
}

func (m *MonthCalls) columns() columns {
	return columns{
		{"month", &m.Month},
		{"calls", &m.Calls},
		{"payer <> $1", &m.Unmetered},
	}
}

// Trace is a record about a person that has little more to tell than its kind. At may be zero.
type Trace struct {
	Kind, Detail string
	At           time.Time
}

func (t *Trace) columns() columns {
	return columns{
		{"kind", &t.Kind},
		{"detail", &t.Detail},
		{"at", millis{&t.At}},
	}
}

// tracesQuery finds those of the account $1 and the email $2.
const tracesQuery = `SELECT kind, detail, at FROM (
	SELECT 'browser_sign_in' AS kind, way AS detail, proved_at AS at FROM proofs WHERE account_id = $1
	UNION ALL SELECT 'dashboard_session', '', created_at FROM grants WHERE account_id = $1 AND workspace_id IS NULL
	UNION ALL SELECT 'sign_in_code', '', created_at FROM mailed_codes WHERE email = $2
	UNION ALL SELECT 'waiting_mail', subject, created_at FROM outbox WHERE recipient = $2
	UNION ALL SELECT 'stripe_customer', id, CAST(NULL AS BIGINT) FROM buyers WHERE email = $2
	UNION ALL SELECT 'revocation', '', at FROM revocations WHERE email = $2
	UNION ALL SELECT 'revoked_purchase', purchase_id, NULL FROM revoked_purchases WHERE email = $2
	UNION ALL SELECT 'former_plan', plan, noted_at FROM former_terms WHERE email = $2
	UNION ALL SELECT 'owned_workspace', slug || ': ' || name, created_at FROM workspaces WHERE owner_id = $1
	UNION ALL SELECT 'registry_entry', '@' || author || '/' || slug, created_at FROM servers WHERE author_id = $1
	UNION ALL SELECT 'added_server', prefix, created_at FROM links WHERE added_by = $1
	UNION ALL SELECT 'trigger', cron, created_at FROM triggers WHERE set_by = $1
	UNION ALL SELECT 'run', source, at FROM runs WHERE actor = $2
	UNION ALL SELECT 'personal_secret', name, updated_at FROM personal_secrets
		WHERE member_id IN (SELECT id FROM members WHERE account_id = $1)
) AS traces ORDER BY COALESCE(at, 0) DESC, kind, detail`

// Dossier reads what is stored about an email. Of a list that only time bounds, it has the newest limit items.
func (r Reader) Dossier(ctx context.Context, email string, limit int) (Dossier, error) {
	var d Dossier
	for _, read := range []func(context.Context, Reader, string, Page) error{
		d.readPerson,
		d.readPurchases,
		d.readCredentials,
		d.readPlaces,
		d.readRecords,
	} {
		if err := read(ctx, r, email, Page{Limit: limit}); err != nil {
			return Dossier{}, err
		}
	}
	return d, nil
}

// orZero is for a row that need not be there.
func orZero[T any](found T, err error) (T, error) {
	if errors.Is(err, ErrNotFound) {
		return found, nil
	}
	return found, err
}

func (d *Dossier) readPerson(ctx context.Context, r Reader, email string, _ Page) (err error) {
	d.Account, err = orZero(r.AccountByEmail(ctx, email))
	if err != nil {
		return err
	}
	d.Seat, err = orZero(r.Seat(ctx, email))
	if err != nil {
		return err
	}
	own, err := orZero(r.License(ctx, email))
	if err != nil || own.ID == "" {
		return err
	}
	d.License = own.License
	d.Sources, err = r.Sources(ctx, d.License)
	return err
}

func (d *Dossier) readPurchases(ctx context.Context, r Reader, email string, _ Page) (err error) {
	d.Purchases, err = r.PurchasesOf(ctx, email)
	if err != nil {
		return err
	}
	d.SeatsGiven, err = all[HeldSource](ctx, r, selectHeldSources+`WHERE slot > 0 AND ref IN (`+purchasesOf+`)
		ORDER BY id`, email)
	if err != nil {
		return err
	}
	d.LicenseKeys, err = all[LicenseKey](ctx, r, selectLicenseKeys+`WHERE redeemed_by = $1 ORDER BY redeemed_at`, email)
	return err
}

// purchasesOf selects the ids of the purchases that go to the email $1.
const purchasesOf = `SELECT id FROM purchases WHERE buyer_id IN (SELECT id FROM buyers WHERE email = $1)`

// readCredentials has queries of its own, since the usual lists take an empty id for everyone.
func (d *Dossier) readCredentials(ctx context.Context, r Reader, _ string, newest Page) (err error) {
	id := d.Account.ID
	d.Identities, err = r.Identities(ctx, id)
	if err != nil {
		return err
	}
	d.Tokens, err = all[ListedToken](ctx, r, selectListedTokens+`WHERE holder_id = $1 ORDER BY id DESC`+newest.clause(), id)
	if err != nil {
		return err
	}
	d.Keys, err = all[ListedKey](ctx, r, selectListedKeys+`WHERE holder_id = $1 ORDER BY id DESC`+newest.clause(), id)
	if err != nil {
		return err
	}
	d.Clients, err = all[HeldConsent](ctx, r, selectConsents+`WHERE account_id = $1 ORDER BY consents.id DESC`, id)
	return err
}

func (d *Dossier) readPlaces(ctx context.Context, r Reader, _ string, _ Page) (err error) {
	d.Connections, err = all[Connection](ctx, r, selectConnections+`WHERE account_id = $1 ORDER BY grants.id`, d.Account.ID)
	if err != nil {
		return err
	}
	d.Memberships, err = all[Membership](ctx, r, `SELECT `+new(Membership).columns().names()+` FROM members
		WHERE account_id = $1 ORDER BY id`, d.Account.ID)
	return err
}

func (d *Dossier) readRecords(ctx context.Context, r Reader, email string, newest Page) (err error) {
	id := d.Account.ID
	d.Months, err = all[MonthCalls](ctx, r, `SELECT `+new(MonthCalls).columns().names()+` FROM monthly_calls
		WHERE payer IN ($1, $2) ORDER BY month, payer`, id, id+UnmeteredSuffix)
	if err != nil {
		return err
	}
	d.Refusals, err = all[Refusal](ctx, r, `SELECT `+new(Refusal).columns().names()+` FROM refusals WHERE email = $1`, email)
	if err != nil {
		return err
	}
	d.Traces, err = all[Trace](ctx, r, tracesQuery+newest.clause(), id, email)
	if err != nil {
		return err
	}
	// No id equals an email, whereas many entries have an empty id.
	d.Audit, err = all[AuditEntry](ctx, r, `SELECT `+auditColumns+` FROM audit
		WHERE actor_id = $1 OR target_id IN ($1, $2) ORDER BY id DESC`+newest.clause(),
		cmp.Or(id, email), cmp.Or(d.License.ID, email))
	return err
}

// IsEmpty reports whether nothing at all was found.
func (d *Dossier) IsEmpty() bool {
	isKnown := d.Account.ID != "" || d.License.ID != "" || d.Seat.ID != ""
	return !isKnown && len(d.LicenseKeys)+len(d.Refusals)+len(d.Traces) == 0
}
