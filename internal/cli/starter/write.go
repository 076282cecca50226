package starter

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/tollgate-mcp/tollgate/config"
)

// CheckFree says, before any question is asked, why the settings could not be written at path.
func CheckFree(path string) error {
	if _, err := os.Lstat(path); err == nil {
		return errExists(path)
	}
	if folder, err := os.Stat(filepath.Dir(path)); err != nil || !folder.IsDir() {
		return fmt.Errorf("there is no folder %s; make it first", filepath.Dir(path))
	}
	return nil
}

func errExists(path string) error {
	return fmt.Errorf("%s exists already, and init overwrites nothing. Move it away, or name another file with --config", path)
}

// Write saves settings as a new file. Only its owner may read it, since people paste keys into it.
func Write(path, settings string) error {
	err := create(path, settings, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return errExists(path)
	}
	return err
}

// schemaFile is the one that the first line of the settings names.
const schemaFile = "tollgate.schema.json"

// WriteSchema puts the schema beside the settings at path, unless a file of its name is there.
func WriteSchema(path string) error {
	err := create(filepath.Join(filepath.Dir(path), schemaFile), config.Schema, 0o644)
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// create makes a file that does not exist yet, and leaves no part of one behind.
func create(path, text string, mode fs.FileMode) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	_, writeErr := file.WriteString(text)
	if err := errors.Join(writeErr, file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
