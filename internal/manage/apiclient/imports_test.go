package apiclient_test

import (
	"go/build"
	"slices"
	"strings"
	"testing"
)

// A program that only calls the API must not have to link the server.
func TestClientNeedsNothingOfOursButTheAPITypes(t *testing.T) {
	const module = "github.com/tollgate-mcp/tollgate/"
	for dir, want := range map[string][]string{
		".":      {module + "internal/manage/api"},
		"../api": {"github.com/danielgtaylor/huma/v2"},
	} {
		found, err := build.ImportDir(dir, 0)
		if err != nil {
			t.Fatal(err)
		}
		inStandardLibrary := func(path string) bool { return !strings.Contains(path, ".") }
		if got := slices.DeleteFunc(found.Imports, inStandardLibrary); !slices.Equal(got, want) {
			t.Errorf("package %s imports %q beside the standard library, want only %q", found.Name, got, want)
		}
	}
}
