package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/tollgate-mcp/tollgate/internal/base/textfile"
)

// readInput reads a file, or stdin if path is "-". name is what to call it in an error.
func readInput(cmd *cobra.Command, path string) (name string, data []byte, err error) {
	if path == "-" {
		data, err = io.ReadAll(cmd.InOrStdin())
		return "stdin", data, err
	}
	data, err = os.ReadFile(path)
	return path, data, err
}

// readText reads a file in any of the encodings that editors save.
func readText(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	return textfile.Decode(data)
}

// readYAML reads a YAML or JSON file as the JSON that the API takes.
func readYAML[T any](path string, into *T) error {
	text, err := readText(path)
	if err != nil {
		return err
	}
	encoded, err := textfile.JSON(text)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	decoder := json.NewDecoder(bytes.NewReader(encoded))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return fmt.Errorf("%s: %s", path, strings.TrimPrefix(err.Error(), "json: "))
	}
	return nil
}

// readSecret takes a value from stdin, never from the command line, which other users and the shell's history see.
func readSecret(cmd *cobra.Command, prompt string) (string, error) {
	if stdin := int(os.Stdin.Fd()); term.IsTerminal(stdin) {
		fmt.Fprint(cmd.ErrOrStderr(), prompt+": ")
		defer fmt.Fprintln(cmd.ErrOrStderr())
		typed, err := term.ReadPassword(stdin)
		return string(typed), err
	}
	piped, err := io.ReadAll(cmd.InOrStdin())
	if err != nil {
		return "", err
	}
	text, err := textfile.Decode(piped)
	return strings.TrimRight(text, "\n"), err
}
