package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/cli/doctor"
)

func doctorCommand(f *flags) *cobra.Command {
	var (
		withToken bool
		extras    doctor.Extras
	)
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check the settings against the world, and say why a credential is refused",
		Args:  cobra.NoArgs,
	}
	cmd.Flags().BoolVar(&withToken, "token", false, "also try a JWT, token or API key, read from stdin or a prompt")
	cmd.Flags().StringVar(&extras.Path, "resource", "",
		"the `path` to try it on, such as /ws/team (default: the one that it is for)")
	cmd.Flags().StringVar(&extras.MailTo, "mail-to", "", "also send a test mail to this `address`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		settings, err := config.Load(f.configFile, os.LookupEnv)
		if err != nil {
			return err
		}
		if withToken {
			extras.Credential, err = readCredential(cmd)
			if err != nil {
				return err
			}
		}

		findings := doctor.Run(cmd.Context(), settings, extras)
		if f.asJSON {
			err = json.NewEncoder(cmd.OutOrStdout()).Encode(map[string][]doctor.Finding{"findings": findings})
		} else {
			builtInLicenses := settings.License.URL == ""
			printer{out: cmd.OutOrStdout()}.findings(findings, builtInLicenses)
		}
		if slices.ContainsFunc(findings, func(f doctor.Finding) bool { return f.Verdict == doctor.Fail }) {
			return errors.New("a check failed")
		}
		return err
	}
	return cmd
}

// readCredential also takes a whole Authorization header, as people copy it.
func readCredential(cmd *cobra.Command) (string, error) {
	text, err := readSecret(cmd, "Credential")
	words := strings.Fields(text)
	if err != nil || len(words) == 0 {
		return "", errors.Join(err, errors.New("--token reads the credential from stdin, and got none"))
	}
	last := words[len(words)-1]
	return strings.Trim(last, `"'`), nil
}

func (p printer) findings(findings []doctor.Finding, builtInLicenses bool) {
	for _, f := range findings {
		p.line(fmt.Sprintf("%-5s %s: %s", f.Verdict, f.Check, f.Detail))
		if f.Check == "license" && !builtInLicenses {
			continue // No command here changes what another license server answers.
		}
		if command := remedy(f.Reason, f.Who, f.License); command != "" {
			p.line("      To let them in:", command)
		}
	}
}
