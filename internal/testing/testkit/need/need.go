// Package need keeps a test that lacks a program from being skipped in silence.
package need

import (
	"errors"
	"fmt"
	"os"
	"testing"
)

// skipLogVar names a file that collects skips, because go test hides the output
// of a package that passes. make test names a new file on each run and prints it.
// go test keys its cache on the variables a test reads, so a package that skipped always runs again.
const skipLogVar = "TOLLGATE_TEST_SKIP_LOG"

// Missing ends a test that cannot run without what. It skips the test and says
// how to install the program; with CI=true it fails the test instead.
func Missing(t testing.TB, what, howToInstall string) {
	t.Helper()
	message := fmt.Sprintf("%s is missing. To install it: %s", what, howToInstall)
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s (with CI=true a skip is a failure)", message)
	}
	if path := os.Getenv(skipLogVar); path != "" {
		if err := appendLine(path, message); err != nil {
			t.Fatalf("%s (the skip could not be recorded: %v)", message, err)
		}
	}
	t.Skipf("SKIPPED: %s", message)
}

// appendLine uses a single appending write, since many test processes share the file.
func appendLine(path, line string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = file.WriteString(line + "\n")
	return errors.Join(err, file.Close())
}
