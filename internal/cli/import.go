package cli

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/cli/clientconfig"
)

func importServersCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "import FILE",
		Short:   "Print settings for the servers in Claude's, Cursor's, Windsurf's or VS Code's file; - is stdin",
		Example: "  tollgate import .mcp.json > tollgate.yaml",
		Args:    argsBetween(1, 1),
		RunE:    importServers,
	}
}

// importServers keeps its remarks to stderr, so that stdout can be saved as the settings.
func importServers(cmd *cobra.Command, args []string) error {
	result, err := convertFile(cmd, args[0])
	if err != nil {
		return err
	}
	if _, err := io.WriteString(cmd.OutOrStdout(), result.YAML); err != nil {
		return err
	}
	printer{out: cmd.ErrOrStderr()}.converted(result)
	if result.YAML == "" {
		return errNothingConverted
	}
	return nil
}

var errNothingConverted = errors.New("no entry could be converted")

// convertFile reads a client's settings from a file, or from stdin if path is "-".
func convertFile(cmd *cobra.Command, path string) (clientconfig.Result, error) {
	name, data, err := readInput(cmd, path)
	if err != nil {
		return clientconfig.Result{}, err
	}
	result, err := clientconfig.Convert(data)
	if err != nil {
		return clientconfig.Result{}, fmt.Errorf("%s: %w", name, err)
	}
	return result, nil
}

func (p printer) converted(result clientconfig.Result) {
	if len(result.Variables) > 0 {
		p.line("Set these variables before you start Tollgate:")
	}
	for _, variable := range result.Variables {
		p.line(" ", variable.Name+":", variable.Value)
		for _, use := range variable.Uses {
			p.line("   ", use.String())
		}
	}
	if len(result.Notes) > 0 {
		p.line("Notes:")
	}
	for _, note := range result.Notes {
		p.line(" ", note.Place.String()+":", note.Text)
	}
}
