// Package need decides when a test is skipped: a slow one under -short, and one that lacks a program.
// It keeps the second kind from being skipped in silence.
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

// short reports whether go test was given -short. This package's own tests replace it.
var short = testing.Short

// FullRun skips a test under -short, because it needs something slow, such as "Postgres".
// That skip was asked for, so it is not recorded, and it is no failure with CI=true.
func FullRun(t testing.TB, what string) {
	t.Helper()
	if short() {
		t.Skipf("-short leaves out the tests that need %s", what)
	}
}

// Missing ends a test that cannot run without what. It skips the test and says
// how to install the program; with CI=true it fails the test instead.
// Under -short, which needs no program, it only skips.
func Missing(t testing.TB, what, howToInstall string) {
	t.Helper()
	FullRun(t, what)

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
