package cli

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/cli/logincache"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// loginKeeper returns the keeper of the sign-in to the server that the arguments name, or else to the usual one.
func loginKeeper(ctx context.Context, f *flags, args []string, how oauthclient.LoginOptions) (server string, _ *logincache.Keeper, _ error) {
	here, _ := findInstallation(f) // A login needs none.
	server, err := serverURL(here)
	if len(args) > 0 {
		server, err = strings.TrimRight(args[0], "/"), checkURL("the URL", args[0])
	}
	if err != nil {
		return "", nil, err
	}
	if how.App.ID == "" && how.Open != nil {
		// The server knows which client its issuer has for Tollgate. If it cannot say, the sign-in will tell why.
		known, _ := apiclient.Get[api.SignInClient](ctx, apiclient.Client{HTTP: http.DefaultClient, URL: server}, api.SignInClientPath)
		if how.App.ID = known.Body.ClientID; known.Body.KeysOnly {
			return "", nil, fmt.Errorf("%s has no sign-in. Ask its admin for an API key, and set TOLLGATE_URL and TOLLGATE_API_KEY", server)
		}
	}
	keeper, err := newKeeper(server+auth.API.Path, how)
	return server, keeper, err
}

func loginCommand(f *flags) *cobra.Command {
	var how oauthclient.LoginOptions
	cmd := &cobra.Command{Use: "login [URL]", Short: "Sign in to a server through the browser", Args: between(0, 1), RunE: func(cmd *cobra.Command, args []string) error {
		how.Open = openBrowser(cmd.ErrOrStderr())
		server, keeper, err := loginKeeper(cmd.Context(), f, args, how)
		if err != nil {
			return err
		}
		if err := keeper.SignIn(cmd.Context()); err != nil {
			return err
		}
		if err := keyring.WriteFile(filepath.Join(keeper.Dir, currentServerFile), []byte(server+"\n")); err != nil {
			return err
		}
		token, err := keeper.Token(cmd.Context(), "")
		if err != nil {
			return err
		}
		client := apiclient.Client{HTTP: http.DefaultClient, URL: server, Credential: token}
		return whoami(remote{Client: client, printer: printer{out: cmd.OutOrStdout(), asJSON: f.asJSON}, ctx: cmd.Context()})
	}}
	signInFlags(cmd, &how)
	return cmd
}

func logoutCommand(f *flags) *cobra.Command {
	return &cobra.Command{Use: "logout [URL]", Short: "Forget a sign-in", Args: between(0, 1), RunE: func(cmd *cobra.Command, args []string) error {
		server, keeper, err := loginKeeper(cmd.Context(), f, args, oauthclient.LoginOptions{})
		if err == nil {
			err = keeper.Forget()
		}
		if err == nil {
			printer{out: cmd.OutOrStdout()}.line("Signed out of", server)
		}
		return err
	}}
}

func whoami(r remote) error {
	return send(r, http.MethodPost, api.ValidatePath, struct{}{}, func(me api.Identity) {
		if me.Admin {
			me.Email = strings.TrimSpace(me.Email + " (admin)")
		}
		r.line("You are", me.Email, "at", r.URL+", and publish as @"+me.Name)
	})
}

func keyCommand(f *flags) *cobra.Command {
	var wanted api.NewKey
	create := managing(f, "create", "Issue an API key, which is shown once", func(r remote) error {
		return send(r, http.MethodPost, api.KeysPath, wanted, func(k api.IssuedKey) {
			r.fields("Key", k.Secret, "Id", k.ID, "For", cmp.Or(k.Email, "the installation's admin"))
			r.line()
			r.line(k.Warning)
		})
	})
	create.Flags().StringVar(&wanted.Name, "name", "", "what it is for")
	create.Flags().StringVar(&wanted.Email, "email", "", "the person whom it acts for, if you are an admin")
	list := managing(f, "list", "List your API keys", func(r remote) error {
		return get(r, api.KeysPath, func(list api.KeyList) {
			table(r.printer, list.Keys, `No keys. Make one with "tollgate key create".`, "ID\tNAME\tHOLDER\tSTARTS WITH\tCREATED",
				func(k api.Key) []string { return []string{k.ID, k.Name, k.Email, k.Prefix, when(&k.CreatedAt)} })
		})
	})
	remove := managing(f, "delete KEY", "End an API key at once", func(r remote) error {
		keys, err := apiclient.Get[api.KeyList](r.ctx, r.Client, api.KeysPath)
		if err != nil {
			return err
		}
		id, err := pick(keys.Body.Keys, "key", r.args[0], func(k api.Key) (string, string) { return k.ID, k.Name })
		if err != nil {
			return err
		}
		return r.remove(apiclient.Path(api.KeysPath, id), "Deleted the key", r.args[0])
	})
	return group("key", "Manage ak_ keys for the management API", create, list, remove)
}
