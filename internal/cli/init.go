package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/cli/prompt"
	"github.com/tollgate-mcp/tollgate/internal/cli/starter"
)

// initializing is one run of "tollgate init".
type initializing struct {
	*flags
	// These are its own flags. Text is nil unless it was given.
	serverURL, name, admin, publicURL, importFile *string
	headers                                       []string
	baseURL                                       string
	forTeam                                       bool

	// asker is nil without a terminal.
	asker *prompt.Asker
	printer
}

func initCommand(f *flags) *cobra.Command {
	in := &initializing{flags: f}
	cmd := &cobra.Command{
		Use:   "init",
		Short: "Write the first settings, to sell a server or to join a team's",
		Long: "Write the first settings, to sell a server or to join a team's.\n" +
			"In a terminal, init asks for what no flag gave. It never overwrites a file.",
		Example: "  tollgate init --sell http://127.0.0.1:9000/mcp --name Orbit --admin ops@example.com\n" +
			"  tollgate init --team --admin ops@example.com --import .mcp.json",
		Args: argsBetween(0, 0),
		RunE: in.run,
	}
	optionalText(cmd, &in.serverURL, "sell", "sell the MCP server at this `URL`, or the REST API of this OpenAPI file or URL")
	cmd.Flags().StringVar(&in.baseURL, "base-url", "", "with an OpenAPI document: the API's `URL`, in place of the document's own")
	cmd.Flags().BoolVar(&in.forTeam, "team", false, "put a team's servers behind one URL")
	optionalText(cmd, &in.name, "name", "the `name` that people see")
	optionalText(cmd, &in.admin, "admin", "the administrator's `email`")
	optionalText(cmd, &in.publicURL, "public-url", "the `origin` that clients will use, such as https://mcp.example.com")
	cmd.Flags().StringArrayVar(&in.headers, "header", nil,
		"with --sell: a `header` for the server, such as 'Authorization: Bearer ${API_KEY}'; repeat it for more")
	optionalText(cmd, &in.importFile, "import", "with --team: a client's settings `file` whose servers to take; - is stdin")
	return cmd
}

func (in *initializing) run(cmd *cobra.Command, _ []string) error {
	in.printer = printer{out: cmd.OutOrStdout()}
	if isTerminal(cmd.InOrStdin()) {
		remarks := printer{out: cmd.ErrOrStderr()}
		in.asker = prompt.New(cmd.InOrStdin(), remarks.out, func(err error) { remarks.line("!", err.Error()) })
	}
	err := in.start(cmd)
	if errors.Is(err, prompt.ErrStopped) || errors.Is(err, context.Canceled) {
		return errors.New("stopped; nothing was written")
	}
	return err
}

func isTerminal(input io.Reader) bool {
	file, ok := input.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// start finds each fault of the command line before it asks anything, so that no answer is typed in vain.
func (in *initializing) start(cmd *cobra.Command) error {
	if err := in.checkFlags(); err != nil {
		return err
	}
	if err := starter.CheckFree(in.path()); err != nil {
		return err
	}
	site, err := in.siteFromFlags()
	if err != nil {
		return err
	}
	if !in.impliesShop() && !in.impliesTeam() {
		if err := in.askPurpose(cmd.Context()); err != nil {
			return err
		}
	}
	if in.impliesTeam() {
		return in.startTeam(cmd, site)
	}
	return in.startShop(cmd.Context(), site)
}

func (in *initializing) path() string { return cmp.Or(in.configFile, config.DefaultFile) }

func (in *initializing) impliesShop() bool {
	return in.serverURL != nil || len(in.headers) > 0 || in.baseURL != ""
}

func (in *initializing) impliesTeam() bool { return in.forTeam || in.importFile != nil }

func (in *initializing) checkFlags() error {
	if in.impliesShop() && in.impliesTeam() {
		return errors.New("--sell, --header and --base-url are for selling, and --team and --import for a team; keep one kind")
	}
	if missing := in.missingFlags(); in.asker == nil && len(missing) > 0 {
		return fmt.Errorf(`with no terminal to ask in, init needs %s. See "tollgate init --help"`, strings.Join(missing, ", "))
	}
	return nil
}

func (in *initializing) missingFlags() (missing []string) {
	if !in.impliesTeam() && in.serverURL == nil {
		missing = append(missing, "--sell URL or --team")
	}
	if in.impliesShop() && in.name == nil {
		missing = append(missing, "--name NAME")
	}
	if in.admin == nil {
		missing = append(missing, "--admin EMAIL")
	}
	return missing
}

func (in *initializing) siteFromFlags() (starter.Site, error) {
	var site starter.Site
	err := errors.Join(
		takeFlag("name", in.name, site.SetName),
		takeFlag("admin", in.admin, site.SetAdmin),
		takeFlag("public-url", in.publicURL, site.SetPublicURL),
	)
	return site, err
}

// takeFlag hands a flag's value to take, if it was given.
func takeFlag(flag string, value *string, take func(string) error) error {
	if value == nil {
		return nil
	}
	if err := take(*value); err != nil {
		return fmt.Errorf("--%s: %w", flag, err)
	}
	return nil
}

func (in *initializing) askPurpose(ctx context.Context) error {
	const question = "  1  Sell an MCP server\n  2  Put a team's servers behind one URL\nWhat is this Tollgate for? (1 or 2)"
	return in.asker.Ask(ctx, question, func(answer string) error {
		switch strings.ToLower(answer) {
		case "1", "sell":
			return nil
		case "2", "team":
			in.forTeam = true
			return nil
		}
		return errors.New("type 1 or 2")
	})
}

// askUnlessGiven may count on a terminal, since checkFlags has refused a flag that is missing without one.
func (in *initializing) askUnlessGiven(
	ctx context.Context, flag *string, question string, take func(string) error,
) error {
	if flag != nil {
		return nil
	}
	return in.asker.Ask(ctx, question, take)
}

const adminQuestion = "Your email, as the administrator"

// write saves what render returns as the settings.
func (in *initializing) write(render func() (string, error)) error {
	settings, err := render()
	if err != nil {
		return err
	}
	if err := starter.Write(in.path(), settings); err != nil {
		return err
	}
	// The settings work without it.
	if err := starter.WriteSchema(in.path()); err != nil {
		in.line("! The schema for editors was not written:", err.Error())
	}
	return nil
}

// command returns a command line that reads the new settings.
func (in *initializing) command(args string) string { return commandLine(args, in.configFile) }

// steps prints a numbered list. The lines of a step after its first are indented.
func (p printer) steps(steps ...[]string) {
	p.line()
	p.line("Next:")
	for i, step := range steps {
		p.line(fmt.Sprintf("  %d.", i+1), step[0])
		for _, line := range step[1:] {
			p.line("    ", line)
		}
	}
	p.line()
}
