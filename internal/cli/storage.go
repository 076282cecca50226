package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// storageAction is the work of a command that onStorage made.
type storageAction func(ctx context.Context, p printer, settings config.Config, args []string) error

// onStorage makes a command that works on the installation's store itself, and not through its API.
func onStorage(f *flags, use, short string, argCount int, run storageAction) *cobra.Command {
	return &cobra.Command{
		Use:   use,
		Short: short,
		Args:  argsBetween(argCount, argCount),
		RunE: func(cmd *cobra.Command, args []string) error {
			settings, err := config.Load(f.configFile, os.LookupEnv)
			if err != nil {
				return err
			}
			return run(cmd.Context(), printer{out: cmd.OutOrStdout()}, settings, args)
		},
	}
}

// openExisting never makes a store, since an empty one is what a command run in the wrong folder would get.
func openExisting(ctx context.Context, settings config.Config) (*store.Store, error) {
	if settings.DatabaseURL == "" {
		if _, err := os.Stat(filepath.Join(settings.DataDir, store.SQLiteFile)); err != nil {
			return nil, fmt.Errorf("there is no store here: %w. Run this where the server runs", err)
		}
	}
	db, err := store.Open(ctx, settings.DatabaseURL, settings.DataDir, store.WithDirectURL(settings.DatabaseDirectURL))
	if errors.Is(err, store.ErrInUse) {
		return nil, errors.New("the server is running on this store. Stop it first")
	}
	return db, err
}

func masterKeyPlace(settings config.Config) string {
	if settings.MasterKey != "" {
		return "master_key in the settings"
	}
	return filepath.Join(settings.DataDir, keyring.MasterKeyFile)
}

func backupCommand(f *flags) *cobra.Command {
	return onStorage(f, "backup FILE", "Copy the SQLite store, also while the server runs", 1, backup)
}

func backup(ctx context.Context, p printer, settings config.Config, args []string) error {
	file := args[0]
	if settings.DatabaseURL != "" {
		return errors.New("this installation is on Postgres. Back it up with pg_dump")
	}
	if err := store.Backup(ctx, settings.DataDir, file); err != nil {
		return err
	}
	p.line("Saved", file+". Its secrets open only with the master key, so keep that too:", masterKeyPlace(settings))
	return nil
}

func migrateCommand(f *flags) *cobra.Command {
	var to string
	run := func(ctx context.Context, p printer, settings config.Config, _ []string) error {
		return migrate(ctx, p, settings, to)
	}
	cmd := onStorage(f, "migrate --to URL", "Move the SQLite store to an empty Postgres database", 0, run)
	cmd.Flags().StringVar(&to, "to", "", "the database's postgres:// URL; its password may be in PGPASSWORD")
	return cmd
}

var copiedTable = table[store.Copied]{
	header: "TABLE\tROWS",
	cells:  func(c store.Copied) []string { return []string{c.Table, strconv.FormatInt(c.Rows, 10)} },
}

func migrate(ctx context.Context, p printer, settings config.Config, to string) error {
	if to == "" {
		return errors.New("give the Postgres database as --to postgres://USER@HOST/DATABASE")
	}
	// The settings may name the new database already.
	settings.DatabaseURL = ""
	copied, err := copyStore(ctx, settings, to)
	if err != nil {
		return err
	}
	copiedTable.print(p, copied)
	p.line("Copied. The SQLite file is still there.",
		"Now set database_url, and give every replica the same keys, such as", masterKeyPlace(settings))
	return nil
}

func copyStore(ctx context.Context, from config.Config, to string) ([]store.Copied, error) {
	source, err := openExisting(ctx, from)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	target, err := store.Open(ctx, to, "")
	if err != nil {
		return nil, err
	}
	defer target.Close()
	return source.CopyTo(ctx, target)
}
