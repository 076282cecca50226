package openapi

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestPanicInParsingCostsOnlyThatReading(t *testing.T) {
	file := filepath.Join(t.TempDir(), "shop.yaml")
	if err := os.WriteFile(file, []byte(documentOf(`{/pets: {get: {operationId: listPets}}}`)), 0o600); err != nil {
		t.Fatal(err)
	}
	want := Want{Options: Options{Location: file}}
	var log strings.Builder
	library := NewLibrary(time.Now, slog.New(slog.NewTextHandler(&log, nil)))

	library.parser = func([]byte, Options) (*API, error) { panic("a slip") }
	if _, err := library.Get(t.Context(), want); err == nil || !strings.Contains(err.Error(), "flaw in Tollgate") {
		t.Errorf("got %v, want an error that blames Tollgate", err)
	}
	if !strings.Contains(log.String(), "a slip") {
		t.Errorf("the log is %q, want the cause", log.String())
	}

	library.parser = Parse
	if err := os.WriteFile(file, []byte(documentOf(`{/cats: {get: {operationId: listCats}}}`)), 0o600); err != nil {
		t.Fatal(err)
	}
	api, err := library.Get(t.Context(), want)
	if err != nil || namesOf(api) != "listCats" {
		t.Errorf("the next reading gave %v, %v, want listCats", api, err)
	}
}
