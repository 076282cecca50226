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
	"github.com/tollgate-mcp/tollgate/internal/store/keyrotation"
)

func rotateKeyCommand(f *flags) *cobra.Command {
	return onStorage(f, "rotate-key", "Encrypt the stored secrets again, under a new master key", 0, rotateKey)
}

// rotateKey can be run again after a failure at any step: the new key is on disk before the store needs it, and
// takes the old one's place last.
func rotateKey(ctx context.Context, p printer, settings config.Config, _ []string) error {
	keyFile := filepath.Join(settings.DataDir, keyring.MasterKeyFile)
	draftFile := keyFile + ".new"
	inFile := settings.MasterKey == ""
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

	next, err := nextMasterKey(env("TOLLGATE_NEW_MASTER_KEY"), draftFile, inFile)
	if err != nil {
		return err
	}
	rotated, err := keyrotation.Rotate(ctx, db, current, next)
	if err != nil {
		return err
	}
	p.line("Secrets now under the new key:", strconv.Itoa(rotated))
	if !inFile {
		p.line("Set master_key to the value of TOLLGATE_NEW_MASTER_KEY on every replica, then start them.",
			"Keep the old key: earlier backups need it.")
		return nil
	}

	oldFile := keyFile + "." + time.Now().UTC().Format("20060102T150405.000Z") + ".old"
	if err := keyring.WriteFile(oldFile, []byte(generated+"\n")); err != nil {
		return fmt.Errorf("keep the old key: %w. Run this again", err)
	}
	p.line("The new key is in", keyFile+". Earlier backups need the old one, which is kept in", oldFile)
	return os.Rename(draftFile, keyFile)
}

// nextMasterKey makes sure that the new key is kept somewhere before anything is sealed with it: in draftFile if the
// present one is in a file, and else with whoever gave it. Only a key for a file may be left to be generated.
func nextMasterKey(given, draftFile string, inFile bool) (keyring.Master, error) {
	generate := given == "" && inFile
	next, err := config.DecodeMasterKey(given)
	if err != nil && !generate {
		return nil, errors.New("put the new key in TOLLGATE_NEW_MASTER_KEY, as the base64 of 32 bytes. " +
			"Make one with: openssl rand -base64 32")
	}
	if !inFile {
		return next, nil
	}

	kept, err := keyring.EnsureFile(draftFile, cmp.Or(given, keyring.NewMasterKey()))
	if err != nil {
		return nil, err
	}
	if !generate && given != kept {
		return nil, fmt.Errorf("%s holds another new key, from a rotation that did not finish. "+
			"Run this without TOLLGATE_NEW_MASTER_KEY first", draftFile)
	}
	return config.DecodeMasterKey(kept)
}
