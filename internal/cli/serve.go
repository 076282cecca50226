package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"reflect"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

func serveCommand(f *flags, licensesOnly bool) *cobra.Command {
	var listen, profileFile string
	cmd, welcome := &cobra.Command{Use: "serve", Short: "Run the gateway", Args: cobra.NoArgs}, printWelcome
	if licensesOnly {
		cmd.Use, cmd.Short, welcome = "license-server", "Run the license server alone, for several gateways", printLicenseWelcome
	}
	cmd.Flags().StringVar(&listen, "listen", "", "the address to listen on, in place of the listen setting")
	cmd.Flags().StringVar(&profileFile, "cpu-profile", "", "write a CPU profile of the whole run to this `file`, for go tool pprof")
	load := func() (config.Config, error) {
		return config.Load(f.configFile, func(name string) (string, bool) {
			if name == "TOLLGATE_LISTEN" && listen != "" {
				return listen, true
			}
			return os.LookupEnv(name)
		})
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		hangUps := make(chan os.Signal, 1)
		signal.Notify(hangUps, syscall.SIGHUP)
		defer signal.Stop(hangUps)
		settings, err := load()
		if err != nil {
			return err
		}
		stopProfile, err := startProfile(profileFile)
		if err != nil {
			return err
		}
		defer stopProfile()
		log := newLogger(cmd.ErrOrStderr(), settings.Log)
		server, err := app.New(cmd.Context(), app.Options{Settings: settings, Log: log, LicensesOnly: licensesOnly})
		if err != nil {
			return err
		}
		spaceOutCollections() // Any earlier, and an idle server would keep all the garbage of its start.
		welcome(cmd.OutOrStdout(), server, settings, f.configFile)
		go func() {
			for range hangUps {
				if err := server.LoadCertificate(); err != nil {
					log.Error("the certificate was not reloaded; the old one stays in use", "error", err)
				}
				if !licensesOnly {
					reload(cmd.Context(), server, settings, load, log)
				}
			}
		}()
		return server.Serve(cmd.Context())
	}
	return cmd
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

func reload(ctx context.Context, server *app.App, started config.Config, load func() (config.Config, error), log *slog.Logger) {
	fresh, err := load()
	if err == nil {
		err = server.Declare(ctx, fresh)
	}
	if err != nil {
		log.Error("the settings were not reloaded; the old ones stay in force", "error", err)
		return
	}
	log.Info("reloaded the declared workspaces and the plans")
	if !reflect.DeepEqual(fixedAtStart(fresh), fixedAtStart(started)) {
		log.Warn("settings other than workspaces, plans, default_plan and license.holders have changed, and need a restart")
	}
}

// fixedAtStart returns the settings less those that a reload puts in force.
func fixedAtStart(settings config.Config) config.Config {
	settings.Workspaces = nil
	settings.Plans = nil
	settings.DefaultPlan = ""
	settings.License.Holders = ""
	return settings
}

// whereThingsAre takes the settings as they were loaded, to tell a generated key from a given one.
func whereThingsAre(server *app.App, loaded config.Config) string {
	adminKey, database := "in the settings (admin_key)", "Postgres"
	if loaded.AdminKey == "" {
		adminKey = filepath.Join(loaded.DataDir, keyring.AdminKeyFile)
	}
	if loaded.DatabaseURL == "" {
		database = filepath.Join(loaded.DataDir, store.SQLiteFile)
	}
	return fmt.Sprintf("  Dashboard  %s/login\n  Admin key  %s\n  Store      %s\n", server.Settings.PublicURL, adminKey, database)
}

func nextCommand(args, configFile string) string {
	if configFile != "" {
		args += fmt.Sprintf(" --config %q", configFile)
	}
	return os.Args[0] + " " + args
}

func printWelcome(out io.Writer, server *app.App, loaded config.Config, configFile string) {
	fmt.Fprintf(out, "Tollgate is listening on %s\n\n  MCP URL    %s/mcp\n%s  Sign-in    %s\n\n",
		server.LocalURL, server.Settings.PublicURL, whereThingsAre(server, loaded), cmp.Or(loaded.OAuth.Issuer, "off; set oauth.issuer to turn it on"))
	if len(loaded.Workspaces) == 0 {
		fmt.Fprint(out, "No servers are declared. List them in tollgate.yaml, under workspaces.default.servers.\n")
	}
	if loaded.DatabaseURL != "" && (loaded.AdminKey == "" || loaded.MasterKey == "") {
		fmt.Fprint(out, "Before you start a second replica, give both the same admin_key and master_key. A generated one is this replica's alone.\n")
	}
	if loaded.OAuth.Issuer != "" && loaded.License.URL == "" {
		fmt.Fprintf(out, "To let a person sign in:\n\n  %s\n\n", nextCommand("license grant you@example.com", configFile))
	}
	fmt.Fprintf(out, "Next, make a token for a client:\n\n  %s\n\n", nextCommand(`workspace token create default --name "My agent"`, configFile))
}

func printLicenseWelcome(out io.Writer, server *app.App, loaded config.Config, configFile string) {
	fmt.Fprintf(out, "The license server is listening on %s\n\n%s\nGive each gateway license.url: %s and the same license.secret. Then:\n\n  %s\n\n",
		server.LocalURL, whereThingsAre(server, loaded), server.Settings.PublicURL, nextCommand("license grant you@example.com", configFile))
}
