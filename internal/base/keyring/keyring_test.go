package keyring

import (
	"os"
	"path/filepath"
	"sync"
	"testing"
)

func TestSealedValueOpensOnlyAsItWasBound(t *testing.T) {
	master := Master(randomKey())
	sealed := master.Box("a").Seal([]byte("secret"), "ab", "c")
	if value, err := master.Box("a").Open(sealed, "ab", "c"); err != nil || string(value) != "secret" {
		t.Fatalf("got %q, %v; want the value that was sealed", value, err)
	}
	for name, open := range map[string]func() ([]byte, error){
		"other names":   func() ([]byte, error) { return master.Box("a").Open(sealed, "a", "bc") },
		"other purpose": func() ([]byte, error) { return master.Box("b").Open(sealed, "ab", "c") },
		"other master":  func() ([]byte, error) { return Master(randomKey()).Box("a").Open(sealed, "ab", "c") },
		"cut short":     func() ([]byte, error) { return master.Box("a").Open(sealed[:4], "ab", "c") },
		"line break":    func() ([]byte, error) { return master.Box("a").Open(sealed+"\n", "ab", "c") },
		"extended":      func() ([]byte, error) { return master.Box("a").Open(sealed+"AAAA", "ab", "c") },
	} {
		if _, err := open(); err == nil {
			t.Errorf("%s: it opened, want an error", name)
		}
	}
}

func TestProcessesStartingTogetherShareOnePrivateKey(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data", AdminKeyFile)
	keys := make([]string, 8)
	var group sync.WaitGroup
	for i := range keys {
		group.Go(func() { keys[i], _ = EnsureFile(path, NewSecret("ak_")) })
	}
	group.Wait()
	for _, key := range keys {
		if len(key) != len("ak_")+43 || key != keys[0] {
			t.Fatalf("keys differ: %q", keys)
		}
	}
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("got the file %v, %v; want the mode 0600", info, err)
	}
}
