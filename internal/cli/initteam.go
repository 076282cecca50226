package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/cli/clientconfig"
	"github.com/tollgate-mcp/tollgate/internal/cli/starter"
)

func (in *initializing) startTeam(cmd *cobra.Command, site starter.Site) error {
	imported, err := in.chooseImport(cmd)
	if err != nil {
		return err
	}
	team := starter.Team{Site: site, Servers: imported.Servers}
	if err := in.askTeamName(cmd, &team.Site); err != nil {
		return err
	}
	if err := in.askUnlessGiven(cmd.Context(), in.admin, adminQuestion, team.SetAdmin); err != nil {
		return err
	}
	if err := in.write(team.Settings); err != nil {
		return err
	}
	in.printTeam(imported)
	return nil
}

// askTeamName takes no answer too, since a team can do without a name.
func (in *initializing) askTeamName(cmd *cobra.Command, site *starter.Site) error {
	if in.asker == nil {
		return nil
	}
	return in.askUnlessGiven(cmd.Context(), in.name, "Your team's name (Enter for none)", func(name string) error {
		if name == "" {
			return nil
		}
		return site.SetName(name)
	})
}

// chooseImport returns the servers of the file that the flag names, or that the person picks. There may be none.
func (in *initializing) chooseImport(cmd *cobra.Command) (imported clientconfig.Result, err error) {
	if in.importFile != nil {
		return importForTeam(cmd, *in.importFile)
	}
	if in.asker == nil {
		return imported, nil
	}
	files := clientconfig.Find()
	err = in.asker.Ask(cmd.Context(), importQuestion(files), func(answer string) error {
		if answer == "" {
			return nil
		}
		path, err := chosenPath(files, answer)
		if err != nil {
			return err
		}
		imported, err = importForTeam(cmd, path)
		return err
	})
	return imported, err
}

func importQuestion(files []clientconfig.File) string {
	if len(files) == 0 {
		return "Import the servers of a client's settings? (its path, or Enter for none)"
	}
	var question strings.Builder
	for i, file := range files {
		fmt.Fprintf(&question, "  %d  %-14s  %s\n", i+1, file.Client, plain(file.Path))
	}
	return question.String() + "Import the servers of a client's settings? (a number, a path, or Enter for none)"
}

// chosenPath reads a number from the list, or a path. It knows ~, since no shell has seen the answer.
func chosenPath(files []clientconfig.File, answer string) (string, error) {
	if number, err := strconv.Atoi(answer); err == nil {
		if number < 1 || number > len(files) {
			return "", fmt.Errorf("the list has no number %d", number)
		}
		return files[number-1].Path, nil
	}
	// A file that is dragged into a terminal comes in quotes.
	path := strings.Trim(answer, `'"`)
	if rest, inHome := strings.CutPrefix(path, "~/"); inHome {
		home, err := os.UserHomeDir()
		return filepath.Join(home, rest), err
	}
	return path, nil
}

// importForTeam refuses a file of which nothing can be used, and says why.
func importForTeam(cmd *cobra.Command, path string) (clientconfig.Result, error) {
	result, err := convertFile(cmd, path)
	if err == nil && result.Servers == "" {
		printer{out: cmd.ErrOrStderr()}.converted(result)
		return clientconfig.Result{}, errNothingConverted
	}
	return result, err
}

func (in *initializing) printTeam(imported clientconfig.Result) {
	in.line("Wrote", in.path()+", with the workspace team.")
	in.converted(imported)

	steps := [][]string{
		{
			"Switch on mail or a provider in " + in.path() + ".",
			"Until then, each teammate signs in with an API key that you make.",
		},
		{
			"Start it: " + in.command("serve"),
			"It prints the URL for clients, and that of the dashboard, which takes the key in " + adminKeyPath() + ".",
		},
		{
			"Let a teammate in. The key is needed only until step 1 is done.",
			"  " + in.command("license grant EMAIL"),
			"  " + in.command("key create --email EMAIL"),
			"  " + in.command("workspace member invite team EMAIL"),
		},
		{"For teammates on other machines, switch on the last lines of the file. See docs/hosting.md."},
		{"Check it all: " + in.command("doctor")},
	}
	if imported.Servers == "" {
		steps[0] = append(steps[0], "List your servers there too, or add them later in the dashboard.")
	}
	in.steps(steps...)
	in.line("The whole guide is docs/team.md.")
}
