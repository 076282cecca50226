package keyring

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/textfile"
)

// The names of the generated keys in the data folder.
const (
	AdminKeyFile  = "admin.key"
	MasterKeyFile = "master.key"
)

// NewMasterKey returns a master key in the form that the settings take.
func NewMasterKey() string { return base64.StdEncoding.EncodeToString(randomKey()) }

// NewSecret returns prefix and 32 random bytes, as every token and key is made.
func NewSecret(prefix string) string {
	return prefix + base64.RawURLEncoding.EncodeToString(randomKey())
}

func randomKey() []byte {
	bytes := make([]byte, keySize)
	_, _ = rand.Read(bytes) // It never fails.
	return bytes
}

// ReadFile returns the key in a file.
func ReadFile(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	text, err := textfile.Decode(data)
	key := strings.TrimSpace(text)
	if err != nil || key == "" {
		return "", fmt.Errorf("%s holds no key", path)
	}
	return key, nil
}

// EnsureFile returns the key in a file. If the file does not exist, it first writes the fresh key there.
func EnsureFile(path, fresh string) (string, error) {
	if key, err := ReadFile(path); !errors.Is(err, fs.ErrNotExist) {
		return key, err
	}
	draft, err := writeDraft(path, []byte(fresh+"\n"))
	if err != nil {
		return "", err
	}
	defer os.Remove(draft)
	// A hard link fails if the file exists, so processes that start together all end up with the first one's key.
	if err := os.Link(draft, path); err != nil && !errors.Is(err, fs.ErrExist) {
		// Some file systems have no hard links.
		if err := os.Rename(draft, path); err != nil {
			return "", err
		}
	}
	return ReadFile(path)
}

// WriteFile writes a file that only its owner may read. A crash leaves either the old file or the whole new one.
func WriteFile(path string, data []byte) error {
	draft, err := writeDraft(path, data)
	if err != nil {
		return err
	}
	defer os.Remove(draft)
	return os.Rename(draft, path)
}

// writeDraft puts data on disk beside path, with mode 0600.
func writeDraft(path string, data []byte) (draft string, err error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return "", err
	}
	file, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*")
	if err != nil {
		return "", err
	}
	_, writeErr := file.Write(data)
	syncErr := file.Sync()
	closeErr := file.Close()
	if err := errors.Join(writeErr, syncErr, closeErr); err != nil {
		return "", errors.Join(err, os.Remove(file.Name()))
	}
	return file.Name(), nil
}
