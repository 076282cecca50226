// Package cli is the tollgate command. Whatever manages a server does so through its API.
package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/base/version"
)

// Main runs the command line, and returns the exit code.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// The first signal asks for an orderly stop. A second one ends the process at once.
	context.AfterFunc(ctx, stop)
	if err := newRoot().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "tollgate:", printable(err.Error()))
		return 1
	}
	return 0
}

// flags holds the flags that every command takes.
type flags struct {
	configFile string
	asJSON     bool
	// token is set by the commands that an agent runs with its own.
	token string
}

func newRoot() *cobra.Command {
	f := &flags{}
	root := &cobra.Command{
		Use:           "tollgate",
		Short:         "Sign-in, licenses and tokens in front of any number of MCP servers",
		Version:       version.String(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.PersistentFlags().StringVar(&f.configFile, "config", "",
		"the settings file (default tollgate.yaml, if it exists)")
	root.PersistentFlags().BoolVar(&f.asJSON, "json", false, "print the API's answer as JSON")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w. See \"%s --help\"", err, cmd.CommandPath())
	})

	addSection(root, "Run:",
		demoCommand(),
		initCommand(f),
		serveCommand(f),
		licenseServerCommand(f),
		importServersCommand(),
		schemaCommand(),
		doctorCommand(f),
	)
	addSection(root, "Manage a running server:",
		workspaceCommand(f),
		licenseCommand(f),
		licenseKeyCommand(f),
		billingCommand(f),
		deliveryCommand(f),
		registryCommand(f),
		functionCommand(f),
		skillCommand(f),
		keyCommand(f),
		clientCommand(f),
		auditCommand(f),
	)
	addSection(root, "As its user:",
		loginCommand(f),
		logoutCommand(f),
		managing(f, "whoami", "Say whom your credential stands for", whoami),
		usageCommand(f),
		acceptCommand(f),
		connectionCommand(f),
		connectCommand(),
		agentCommand(f),
	)
	addSection(root, "Look after the store:",
		backupCommand(f),
		migrateCommand(f),
		rotateKeyCommand(f),
		rotateSigningKeyCommand(f),
	)
	root.AddCommand(versionCommand(f), workerCommand())
	return root
}

// addSection adds commands that the help lists under one title.
func addSection(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}

// group is a command that only holds others. A mistyped one is an error, not a page of help with exit code 0.
func group(use, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use:   use,
		Short: short,
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(commands...)
	return cmd
}

// argsBetween wants so many arguments, and shows how the command is used if it does not get them.
func argsBetween(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return fmt.Errorf("usage: %s", cmd.UseLine())
		}
		return nil
	}
}
