package app

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Rehearsal is a server's parts, wired as for serving, with no listener and a store that keeps no write.
type Rehearsal struct {
	Settings config.Config
	Gate     *admission.Gate
	Catalogs *catalog.Set
	// StoreErr says why the installation's database cannot be used. An empty one then stands in, so that the rest can be tried.
	StoreErr error
	// Route is what lies between this process and Postgres.
	Route store.Route
	// Unmade is set when no server has run on this database.
	Unmade  bool
	app     *App
	scratch string
}

// Rehearse wires the settings beside a server that may be running. It makes no key or file in the data folder.
func Rehearse(ctx context.Context, settings config.Config) (_ *Rehearsal, err error) {
	kept := func(name string) string {
		text, _ := keyring.ReadFile(filepath.Join(settings.DataDir, name)) // It is missing if no server has run here.
		return text
	}
	settings.PublicURL = cmp.Or(settings.PublicURL, kept(URLFile), LocalURL(settings))
	settings.AdminKey = cmp.Or(settings.AdminKey, kept(keyring.AdminKeyFile), keyring.NewSecret(auth.KeyPrefix))
	settings.MasterKey = cmp.Or(settings.MasterKey, kept(keyring.MasterKeyFile), keyring.NewMasterKey())
	a := newApp(Options{Settings: settings, Log: slog.New(slog.DiscardHandler)})
	if err := a.decodeMasterKey(); err != nil {
		return nil, err
	}
	r := &Rehearsal{Settings: settings, app: a}
	direct := store.WithDirectURL(settings.DatabaseDirectURL)
	a.store, r.StoreErr = store.OpenToRehearse(ctx, settings.DatabaseURL, settings.DataDir, direct)
	if r.StoreErr == nil {
		r.Route = a.store.Route()
		if r.StoreErr = a.wire(ctx); r.StoreErr != nil {
			_ = a.store.Close() // Nothing was written.
		}
	}
	if r.StoreErr != nil {
		if err := r.standIn(ctx); err != nil {
			return nil, err
		}
	}
	r.Unmade = errors.Is(r.StoreErr, store.ErrUnmade)
	if r.Unmade {
		r.StoreErr = nil
	}
	r.Gate = a.gate
	r.Catalogs = a.catalogs
	return r, nil
}

func (r *Rehearsal) standIn(ctx context.Context) (err error) {
	if r.scratch, err = os.MkdirTemp("", "tollgate-doctor-"); err != nil {
		return err
	}
	if r.app.store, err = store.Open(ctx, "", r.scratch); err != nil {
		return errors.Join(err, os.RemoveAll(r.scratch))
	}
	if err = r.app.wire(ctx); err != nil {
		return errors.Join(err, r.app.store.Close(), os.RemoveAll(r.scratch))
	}
	return nil
}

// Close ends the children that were started, and releases the database.
func (r *Rehearsal) Close() {
	r.app.disconnect()
	_ = errors.Join(r.app.store.Close(), os.RemoveAll(r.scratch)) // Nothing was written that matters.
}
