package oauthvault

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth/issuermeta"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// registerTimeout leaves time to try a kept client, to register another, and to try that.
	registerTimeout = 6 * issuerTimeout
	// clientsPerPerson bounds what one person's servers can add to the store. Further clients serve one sign-in each,
	// since making room would take away a client that others may be using.
	clientsPerPerson = 100
	// clientIdleLife is how long an unused client is kept, and usePrecision how often its use is written down.
	clientIdleLife = 365 * 24 * time.Hour
	usePrecision   = 24 * time.Hour
)

// ErrNotRegistered marks a failure at the issuer, as against one of the store.
var ErrNotRegistered = errors.New("no client")

// ClientRequest says which client is needed.
type ClientRequest struct {
	Issuer issuermeta.Metadata
	// App is returned as it is if it has an ID.
	App oauthclient.App
	// Guarded is set unless an administrator named the issuer. AccountID is then the person who signs in.
	Guarded   bool
	AccountID string
}

// App returns Tollgate's client at an issuer. It registers one only if none is kept, or the kept one no longer works.
// Tenants' servers share their clients with each other, and never with those that an administrator named.
func (v *Vault) App(ctx context.Context, request ClientRequest) (oauthclient.App, error) {
	if request.App.ID != "" {
		return oauthclient.Register(ctx, v.Client(request.Guarded), request.Issuer, request.App)
	}
	row := store.OAuthClient{ID: oauthclient.RegistrationKey(request.Issuer, request.App)}
	if request.Guarded {
		row.ID = "guarded-" + row.ID
		row.AccountID = request.AccountID
	}
	request.App.KeptAs = row.ID
	return v.registrations.Do(ctx, row.ID, registerTimeout, func(ctx context.Context) (oauthclient.App, error) {
		return v.keptOrNew(ctx, request, row)
	})
}

func (v *Vault) keptOrNew(ctx context.Context, request ClientRequest, row store.OAuthClient) (oauthclient.App, error) {
	kept, usedAt, err := v.kept(ctx, v.options.Store.Reader, row.ID)
	if err != nil {
		return oauthclient.App{}, err
	}
	current, err := kept.OrNew(ctx, v.Client(request.Guarded), request.Issuer, request.App)
	if err != nil {
		return oauthclient.App{}, errors.Join(ErrNotRegistered, err)
	}
	if current == kept && time.Since(usedAt) < usePrecision {
		return current.App, nil
	}

	err = v.options.Store.WriteQuietly(ctx, func(tx store.Tx) error {
		latest, _, err := v.kept(ctx, tx.Reader, row.ID)
		if err != nil {
			return err
		}
		if latest.App.ID != "" && latest.App != kept.App {
			current = latest // Another replica has registered meanwhile.
			return nil
		}
		return v.keep(ctx, tx, row, current, latest.App.ID == "")
	})
	return current.App, err
}

// kept reads a client. One that is missing, or does not open, is the zero Registration: a new one replaces it.
func (v *Vault) kept(ctx context.Context, r store.Reader, id string) (oauthclient.Registration, time.Time, error) {
	row, err := r.OAuthClient(ctx, id)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return oauthclient.Registration{}, time.Time{}, err
	}
	return v.openClient(row), row.UsedAt, nil
}

func (v *Vault) openClient(row store.OAuthClient) oauthclient.Registration {
	var registration oauthclient.Registration
	plain, err := v.clientBox.Open(row.Sealed, row.ID)
	if err != nil || json.Unmarshal(plain, &registration) != nil {
		return oauthclient.Registration{}
	}
	return registration
}

// keep stores a client, unless it is a new one for which its person has no room.
func (v *Vault) keep(
	ctx context.Context, tx store.Tx, row store.OAuthClient, registration oauthclient.Registration, isNew bool,
) error {
	row.UsedAt = time.Now()
	if err := tx.PruneOAuthClients(ctx, row.UsedAt.Add(-clientIdleLife)); err != nil {
		return err
	}
	if isNew && row.AccountID != "" {
		count, err := tx.CountOAuthClients(ctx, row.AccountID)
		if err != nil || count >= clientsPerPerson {
			return err
		}
	}
	plain, _ := json.Marshal(registration) // Every Registration encodes.
	row.Sealed = v.clientBox.Seal(plain, row.ID)
	return tx.PutOAuthClient(ctx, row)
}

// discard forgets a client that its issuer no longer knows, unless it has been replaced already.
func (v *Vault) discard(ctx context.Context, tx store.Tx, app oauthclient.App) error {
	kept, _, err := v.kept(ctx, tx.Reader, app.KeptAs)
	if err != nil || kept.App.ID != app.ID {
		return err
	}
	return tx.DeleteOAuthClient(ctx, app.KeptAs)
}
