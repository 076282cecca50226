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
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Rehearsal is a server's parts, wired as for serving, with no listener and a store that keeps no write.
type Rehearsal struct {
	*Parts
	// StoreErr says why the installation's database cannot be used. An empty one then stands in, so that the rest
	// can be tried.
	StoreErr error
	// Route is what lies between this process and Postgres.
	Route store.Route
	// Unmade is set when no server has run on this database.
	Unmade bool
	// scratch is the folder of the database that stands in, or empty.
	scratch string
}

// Rehearse wires the settings beside a server that may be running. It makes no key or file in the data folder.
func Rehearse(ctx context.Context, settings config.Config) (*Rehearsal, error) {
	kept := func(name string) string {
		text, _ := keyring.ReadFile(filepath.Join(settings.DataDir, name)) // It is missing if no server has run here.
		return text
	}
	settings.PublicURL = cmp.Or(settings.PublicURL, kept(URLFile), LocalURL(settings))
	settings.AdminKey = cmp.Or(settings.AdminKey, kept(keyring.AdminKeyFile), keyring.NewSecret(auth.KeyPrefix))
	settings.MasterKey = cmp.Or(settings.MasterKey, kept(keyring.MasterKeyFile), keyring.NewMasterKey())
	r := &Rehearsal{Parts: newParts(Options{Settings: settings, Log: slog.New(slog.DiscardHandler)})}
	if err := r.decodeMasterKey(); err != nil {
		return nil, err
	}
	err := r.openReal(ctx)
	if err == nil {
		return r, nil
	}
	r.Unmade = errors.Is(err, store.ErrUnmade)
	if !r.Unmade {
		r.StoreErr = err
	}
	if err := r.openStandIn(ctx); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *Rehearsal) openReal(ctx context.Context) (err error) {
	direct := store.WithDirectURL(r.Settings.DatabaseDirectURL)
	r.Store, err = store.OpenToRehearse(ctx, r.Settings.DatabaseURL, r.Settings.DataDir, direct)
	if err != nil {
		return err
	}
	r.Route = r.Store.Route()
	if err := r.wire(ctx); err != nil {
		_ = r.Store.Close() // Nothing was written.
		return err
	}
	return nil
}

func (r *Rehearsal) openStandIn(ctx context.Context) (err error) {
	r.scratch, err = os.MkdirTemp("", "tollgate-doctor-")
	if err != nil {
		return err
	}
	r.Store, err = store.Open(ctx, "", r.scratch)
	if err != nil {
		return errors.Join(err, os.RemoveAll(r.scratch))
	}
	if err := r.wire(ctx); err != nil {
		return errors.Join(err, r.Store.Close(), os.RemoveAll(r.scratch))
	}
	return nil
}

// Close ends the children that were started, and releases the database.
func (r *Rehearsal) Close() {
	r.disconnect()
	_ = errors.Join(r.Store.Close(), os.RemoveAll(r.scratch)) // Nothing was written that matters.
}
