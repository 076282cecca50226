package cli

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/app"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/billing/pricing"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// printWelcome says where a gateway that has just started is, and what to do next.
// It takes the settings as they were loaded, to tell a generated key from a given one.
func printWelcome(out io.Writer, server *app.App, loaded config.Config, configFile string) {
	fmt.Fprintf(out, "Tollgate is listening on %s\n\n", server.LocalURL)
	slug, path := mainWorkspace(loaded)
	fmt.Fprintf(out, "  MCP URL    %s%s\n", server.Settings.PublicURL, path)
	printWhereThingsAre(out, server, loaded)
	fmt.Fprintf(out, "  Sign-in    %s\n\n", cmp.Or(loaded.OAuth.Issuer, "off; set oauth.issuer to turn it on"))

	if len(loaded.Workspaces) == 0 {
		fmt.Fprintln(out, "No servers are declared. List them in tollgate.yaml, under workspaces.default.servers.")
	}
	hasGeneratedKey := loaded.AdminKey == "" || loaded.MasterKey == ""
	if loaded.DatabaseURL != "" && hasGeneratedKey {
		fmt.Fprintln(out, "Before you start a second replica, give both the same admin_key and master_key. "+
			"A generated one is this replica's alone.")
	}
	hasTrial := loaded.License.Signup.Plan != ""
	if loaded.OAuth.Issuer != "" && loaded.License.URL == "" && !hasTrial {
		fmt.Fprintln(out, "To let a person sign in:")
		printCommand(out, "license grant you@example.com", configFile)
	}
	if loaded.OAuth.Builtin() && loaded.SignIn.OnlyKeys() {
		fmt.Fprintln(out, "Until you set up mail or a provider under sign_in, each person signs in with a key of their own:")
		printCommand(out, "key create --email you@example.com", configFile)
	}
	if loaded.Sells() && loaded.License.Holders == config.HoldersCustomers {
		fmt.Fprintf(out, "Customers see your plans at %s%s\n", server.Settings.PublicURL, pricing.Path)
		return
	}
	fmt.Fprintln(out, "Next, make a token for a client:")
	printCommand(out, "workspace token create "+slug+` --name "My agent"`, configFile)
}

// mainWorkspace returns the one to start with: the default, unless the settings declare only one other.
func mainWorkspace(loaded config.Config) (slug, path string) {
	declared := slices.Collect(maps.Keys(loaded.Workspaces))
	if len(declared) != 1 || declared[0] == config.DefaultWorkspace {
		return config.DefaultWorkspace, "/mcp"
	}
	return declared[0], "/ws/" + declared[0]
}

// printLicenseWelcome is printWelcome for a license server that runs alone.
func printLicenseWelcome(out io.Writer, server *app.App, loaded config.Config, configFile string) {
	fmt.Fprintf(out, "The license server is listening on %s\n\n", server.LocalURL)
	printWhereThingsAre(out, server, loaded)
	fmt.Fprintf(out, "\nGive each gateway license.url: %s and the same license.secret. Then:\n",
		server.Settings.PublicURL)
	printCommand(out, "license grant you@example.com", configFile)
}

func printWhereThingsAre(out io.Writer, server *app.App, loaded config.Config) {
	adminKey := "in the settings (admin_key)"
	if loaded.AdminKey == "" {
		adminKey = filepath.Join(loaded.DataDir, keyring.AdminKeyFile)
	}
	database := "Postgres"
	if loaded.DatabaseURL == "" {
		database = filepath.Join(loaded.DataDir, store.SQLiteFile)
	}
	fmt.Fprintf(out, "  Dashboard  %s/login\n", server.Settings.PublicURL)
	fmt.Fprintf(out, "  Admin key  %s\n", adminKey)
	fmt.Fprintf(out, "  Store      %s\n", database)
}

func printCommand(out io.Writer, args, configFile string) {
	fmt.Fprintf(out, "\n  %s\n\n", commandLine(args, configFile))
}

// commandLine names the binary and the settings as this run did, so that the command works when it is pasted.
func commandLine(args, configFile string) string {
	if configFile != "" {
		args += fmt.Sprintf(" --config %q", configFile)
	}
	return os.Args[0] + " " + args
}
