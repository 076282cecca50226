package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/store/keyrotation"
)

type storageAction func(ctx context.Context, p printer, settings config.Config, args []string) error

// onStorage makes a command that works on the installation's store itself, and not through its API.
func onStorage(f *flags, use, short string, args int, run storageAction) *cobra.Command {
	command := &cobra.Command{Use: use, Short: short, Args: between(args, args)}
	command.RunE = func(cmd *cobra.Command, args []string) error {
		settings, err := config.Load(f.configFile, os.LookupEnv)
		if err != nil {
			return err
		}
		return run(cmd.Context(), printer{out: cmd.OutOrStdout()}, settings, args)
	}
	return command
}

// openExisting never makes a store, since an empty one is what a command run in the wrong folder would get.
func openExisting(ctx context.Context, settings config.Config) (*store.Store, error) {
	if _, err := os.Stat(filepath.Join(settings.DataDir, store.SQLiteFile)); settings.DatabaseURL == "" && err != nil {
		return nil, fmt.Errorf("there is no store here: %w. Run this where the server runs", err)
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
	return onStorage(f, "backup FILE", "Copy the SQLite store, also while the server runs", 1, func(ctx context.Context, p printer, settings config.Config, args []string) error {
		if settings.DatabaseURL != "" {
			return errors.New("this installation is on Postgres. Back it up with pg_dump")
		}
		if err := store.Backup(ctx, settings.DataDir, args[0]); err != nil {
			return err
		}
		p.line("Saved", args[0]+". Its secrets open only with the master key, so keep that too:", masterKeyPlace(settings))
		return nil
	})
}

func migrateCommand(f *flags) *cobra.Command {
	var to string
	cmd := onStorage(f, "migrate --to URL", "Move the SQLite store to an empty Postgres database", 0, func(ctx context.Context, p printer, settings config.Config, _ []string) error {
		if to == "" {
			return errors.New("give the Postgres database as --to postgres://USER@HOST/DATABASE")
		}
		// The settings may name the new database already.
		settings.DatabaseURL = ""
		copied, err := copyStore(ctx, settings, to)
		if err != nil {
			return err
		}
		table(p, copied, "", "TABLE\tROWS", func(c store.Copied) []string { return []string{c.Table, strconv.FormatInt(c.Rows, 10)} })
		p.line("Copied. The SQLite file is still there. Now set database_url, and give every replica the same keys, such as", masterKeyPlace(settings))
		return nil
	})
	cmd.Flags().StringVar(&to, "to", "", "the database's postgres:// URL; its password may be in PGPASSWORD")
	return cmd
}

func copyStore(ctx context.Context, from config.Config, to string) (_ []store.Copied, err error) {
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

func rotateKeyCommand(f *flags) *cobra.Command {
	return onStorage(f, "rotate-key", "Encrypt the stored secrets again, under a new master key", 0, func(ctx context.Context, p printer, settings config.Config, _ []string) error {
		keyFile := filepath.Join(settings.DataDir, keyring.MasterKeyFile)
		generated, _ := keyring.ReadFile(keyFile) // The settings may have the key instead.
		current, err := config.DecodeMasterKey(cmp.Or(settings.MasterKey, generated))
		if err != nil {
			return fmt.Errorf("the present master key is neither in master_key nor in %s", keyFile)
		}
		db, err := openExisting(ctx, settings)
		if err != nil {
			return err
		}
		defer db.Close()
		given := env("TOLLGATE_NEW_MASTER_KEY")
		next, err := nextMasterKey(given, keyFile+".new", settings.MasterKey == "")
		if err != nil {
			return err
		}
		secrets, err := keyrotation.Rotate(ctx, db, current, next)
		if err != nil {
			return err
		}
		p.line("Secrets now under the new key:", strconv.Itoa(secrets))
		if settings.MasterKey != "" {
			p.line("Set master_key to the value of TOLLGATE_NEW_MASTER_KEY on every replica, then start them. Keep the old key: earlier backups need it.")
			return nil
		}
		oldFile := keyFile + "." + time.Now().UTC().Format("20060102T150405.000Z") + ".old"
		if err := keyring.WriteFile(oldFile, []byte(generated+"\n")); err != nil {
			return fmt.Errorf("keep the old key: %w. Run this again", err)
		}
		p.line("The new key is in", keyFile+". Earlier backups need the old one, which is kept in", oldFile)
		return os.Rename(keyFile+".new", keyFile)
	})
}

// nextMasterKey makes sure that the new key is kept somewhere before anything is sealed with it.
func nextMasterKey(given, draftFile string, inFile bool) (keyring.Master, error) {
	if _, err := config.DecodeMasterKey(given); err != nil && (given != "" || !inFile) {
		return nil, errors.New("put the new key in TOLLGATE_NEW_MASTER_KEY, as the base64 of 32 bytes. Make one with: openssl rand -base64 32")
	}
	if inFile {
		kept, err := keyring.EnsureFile(draftFile, cmp.Or(given, keyring.NewMasterKey()))
		if err != nil {
			return nil, err
		} else if given != "" && given != kept {
			return nil, fmt.Errorf("%s holds another new key, from a rotation that did not finish. Run this without TOLLGATE_NEW_MASTER_KEY first", draftFile)
		}
		given = kept
	}
	return config.DecodeMasterKey(given)
}
