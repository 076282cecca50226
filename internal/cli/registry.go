package cli

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

const visibilityUsage = "who may use it: `private`, team or public"

// onServer makes a command that acts on the registry server that its argument names.
func onServer(f *flags, verb, short string, run func(remote, api.Server) error) *cobra.Command {
	return managing(f, verb+" SERVER", short, func(r remote) error {
		server, err := r.server(r.args[0])
		if err != nil {
			return err
		}
		return run(r, server)
	})
}

func serverFlags(cmd *cobra.Command, edit *api.ServerChange) {
	optionalText(cmd, &edit.Description, "description", "what it is for, as `text`")
	optionalText(cmd, &edit.AuthType, "auth-type", "how it gets secrets: `secret-headers`, bearer or none; or oauth, for each person's own account")
	optionalText(cmd, &edit.AuthSecretKey, "auth-secret", "with bearer, the `key` of the secret that is the bearer")
	optionalText(cmd, &edit.Visibility, "visibility", visibilityUsage)
	cmd.Flags().StringSliceVar(&edit.Tags, "tags", nil, "`words` to find it by")
}

func registryCommand(f *flags) *cobra.Command {
	var (
		wanted api.NewServer
		draft  bool
	)
	add := managing(f, "add NAME URL", "Register and publish a server", func(r remote) error {
		wanted.Name, wanted.ExternalURL, wanted.Publish = &r.args[0], &r.args[1], new(!draft)
		return send(r, http.MethodPost, api.RegistryPath, wanted, r.savedServer)
	})
	serverFlags(add, &wanted.ServerChange)
	add.Flags().StringVar(&wanted.Slug, "slug", "", "what goes before its tools' names (default: made from the name)")
	add.Flags().BoolVar(&draft, "draft", false, "do not publish it yet")

	var edit api.ServerChange
	update := onServer(f, "update", "Change a server", func(r remote, s api.Server) error {
		return send(r, http.MethodPatch, apiclient.Path(api.RegistryPath, s.ID), edit, r.savedServer)
	})
	serverFlags(update, &edit)
	optionalText(update, &edit.Name, "name", "its new `name`")
	optionalText(update, &edit.ExternalURL, "url", "its new `URL`, which other people's workspaces must approve")

	var publication api.Publication
	publish := onServer(f, "publish", "Publish a server", func(r remote, s api.Server) error {
		return send(r, http.MethodPost, apiclient.Path(api.RegistryPath, s.ID, "publish"), publication, r.savedServer)
	})
	optionalText(publish, &publication.Visibility, "visibility", visibilityUsage)

	return group("registry", "Register, publish and find servers", add, update, publish, searchCommand(f), onServer(f, "show", "Show a server", showServer),
		onServer(f, "delete", "Delete a server, from every workspace too", func(r remote, s api.Server) error {
			return r.remove(apiclient.Path(api.RegistryPath, s.ID), "Deleted", s.Slug)
		}))
}

func (p printer) savedServer(s api.SavedServer) { p.line(s.Slug, "is", s.Status, "and", s.Visibility) }

func searchCommand(f *flags) *cobra.Command {
	var q query
	cmd := managing(f, "search [WORDS]", "Find the servers that you may see", func(r remote) error {
		return get(r, q.on(api.RegistryPath, "q", strings.Join(r.args, " ")), func(list api.ServerList) {
			table(r.printer, list.Servers, `No servers found. Register one with "tollgate registry add NAME URL".`, "SERVER\tNAME\tSTATUS\tVISIBILITY\tDESCRIPTION",
				func(s api.Server) []string {
					return []string{s.Slug, s.Name, s.Status, s.Visibility, shorten(s.Description)}
				})
			if int64(list.Page*list.Limit) < list.Total {
				r.line(fmt.Sprintf("There are %d in all. For more, add --page %d", list.Total, list.Page+1))
			}
		})
	})
	cmd.Aliases = []string{"list"}
	q = queryFlags(cmd, "page", "which page to show")
	return cmd
}

func showServer(r remote, found api.Server) error {
	return get(r, api.RegistryPath+"/"+found.Slug[1:], func(one api.OneServer) {
		s, tools := one.Server, []string{}
		for _, tool := range s.Tools {
			tools = append(tools, tool.Name)
		}
		r.fields("Server", s.Slug, "Name", s.Name, "Description", s.Description, "Id", s.ID, "Status", s.Status, "Visibility", s.Visibility, "URL", s.ExternalURL,
			"Auth", strings.TrimSpace(s.AuthType+" "+s.AuthSecretKey), "Tags", strings.Join(s.Tags, ", "), "Tools", strings.Join(tools, ", "))
	})
}
