package cli

import (
	"context"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"reflect"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/base/collector"
)

func serveCommand(f *flags) *cobra.Command {
	s := &serving{flags: f, welcome: printWelcome}
	return s.command("serve", "Run the gateway")
}

func licenseServerCommand(f *flags) *cobra.Command {
	s := &serving{flags: f, welcome: printLicenseWelcome, licensesOnly: true}
	return s.command("license-server", "Run the license server alone, for several gateways")
}

// serving is a command that runs a server.
type serving struct {
	*flags
	licensesOnly bool
	welcome      func(out io.Writer, server *app.App, loaded config.Config, configFile string)
	// These two are its own flags.
	listen, profileFile string
}

func (s *serving) command(use, short string) *cobra.Command {
	cmd := &cobra.Command{
		Use:   use,
		Short: short,
		Args:  cobra.NoArgs,
		RunE:  s.run,
	}
	cmd.Flags().StringVar(&s.listen, "listen", "", "the address to listen on, in place of the listen setting")
	cmd.Flags().StringVar(&s.profileFile, "cpu-profile", "",
		"write a CPU profile of the whole run to this `file`, for go tool pprof")
	return cmd
}

// load reads the settings. --listen goes in as if from the environment, so that it is checked as any setting is.
func (s *serving) load() (config.Config, error) {
	return config.Load(s.configFile, func(name string) (string, bool) {
		if name == "TOLLGATE_LISTEN" && s.listen != "" {
			return s.listen, true
		}
		return os.LookupEnv(name)
	})
}

func (s *serving) run(cmd *cobra.Command, _ []string) error {
	// This comes first, since a SIGHUP that nobody waits for ends the process.
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	defer signal.Stop(hangUps)

	settings, err := s.load()
	if err != nil {
		return err
	}
	stopProfile, err := startProfile(s.profileFile)
	if err != nil {
		return err
	}
	defer stopProfile()

	ctx := cmd.Context()
	log := newLogger(cmd.ErrOrStderr(), settings.Log)
	server, err := app.New(ctx, app.Options{Settings: settings, Log: log, LicensesOnly: s.licensesOnly})
	if err != nil {
		return err
	}
	collector.SpaceOut() // Any earlier, and an idle server would keep all the garbage of its start.
	s.welcome(cmd.OutOrStdout(), server, settings, s.configFile)
	go func() {
		for range hangUps {
			s.reload(ctx, server, settings, log)
		}
	}()
	return server.Serve(ctx)
}

// reload puts in force what can change while the server runs. started is the settings that it started with.
func (s *serving) reload(ctx context.Context, server *app.App, started config.Config, log *slog.Logger) {
	if err := server.LoadCertificate(); err != nil {
		log.Error("the certificate was not reloaded; the old one stays in use", "error", err)
	}
	if s.licensesOnly {
		return
	}

	fresh, err := s.load()
	if err == nil {
		err = server.Declare(ctx, fresh)
	}
	if err != nil {
		log.Error("the settings were not reloaded; the old ones stay in force", "error", err)
		return
	}
	log.Info("reloaded the declared workspaces and the plans")
	if !reflect.DeepEqual(fixedAtStart(fresh), fixedAtStart(started)) {
		log.Warn("settings other than workspaces, plans, default_plan and license.holders have changed, " +
			"and need a restart")
	}
}

func newLogger(out io.Writer, settings config.Log) *slog.Logger {
	var level slog.Level
	_ = level.UnmarshalText([]byte(settings.Level)) // The settings have been checked.
	options := &slog.HandlerOptions{Level: level}
	if settings.Format == "json" {
		return slog.New(slog.NewJSONHandler(out, options))
	}
	return slog.New(slog.NewTextHandler(out, options))
}

// fixedAtStart returns the settings less those that a reload puts in force.
func fixedAtStart(settings config.Config) config.Config {
	settings.Workspaces = nil
	settings.Plans = nil
	settings.DefaultPlan = ""
	settings.License.Holders = ""
	return settings
}
