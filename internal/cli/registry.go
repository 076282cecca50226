package cli

import (
	"errors"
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
		server, err := r.findServer(r.args[0])
		if err != nil {
			return err
		}
		return run(r, server)
	})
}

func serverFlags(cmd *cobra.Command, edit *api.ServerChange) {
	optionalText(cmd, &edit.Description, "description", "what it is for, as `text`")
	optionalText(cmd, &edit.OpenAPI, "openapi", "for a REST API, the `URL` of its OpenAPI document")
	optionalText(cmd, &edit.AuthType, "auth-type",
		"how it gets secrets: `secret-headers`, bearer, header or none; or oauth, for each person's own account")
	optionalText(cmd, &edit.AuthSecretKey, "auth-secret", "with bearer or header, the `key` of the secret that is sent")
	optionalText(cmd, &edit.AuthHeader, "auth-header", "with header, the `name` of the header, such as X-Api-Key")
	optionalText(cmd, &edit.Visibility, "visibility", visibilityUsage)
	cmd.Flags().StringSliceVar(&edit.Tags, "tags", nil, "`words` to find it by")
}

// describeAuth joins those of a server's auth settings that it has.
func describeAuth(settings ...string) string {
	return strings.Join(strings.Fields(strings.Join(settings, " ")), " ")
}

func registryCommand(f *flags) *cobra.Command {
	return group("registry", "Register, publish and find servers",
		registerCommand(f),
		updateServerCommand(f),
		publishCommand(f),
		searchCommand(f),
		onServer(f, "show", "Show a server", showServer),
		onServer(f, "delete", "Delete a server, from every workspace too", deleteServer),
	)
}

func registerCommand(f *flags) *cobra.Command {
	var (
		wanted api.NewServer
		draft  bool
	)
	cmd := managing(f, "add NAME [URL]", "Register and publish an MCP server, or a REST API", func(r remote) error {
		if r.optionalArg(1) == "" && wanted.OpenAPI == nil {
			return errors.New("give the server's URL, or --openapi with the URL of a REST API's document")
		}
		wanted.Name = &r.args[0]
		wanted.ExternalURL = new(r.optionalArg(1))
		wanted.Publish = new(!draft)
		return send(r, http.MethodPost, api.RegistryPath, wanted, r.savedServer)
	})
	serverFlags(cmd, &wanted.ServerChange)
	cmd.Flags().StringVar(&wanted.Slug, "slug", "", "what goes before its tools' names (default: made from the name)")
	cmd.Flags().BoolVar(&draft, "draft", false, "do not publish it yet")
	return cmd
}

func updateServerCommand(f *flags) *cobra.Command {
	var edit api.ServerChange
	cmd := onServer(f, "update", "Change a server", func(r remote, s api.Server) error {
		return send(r, http.MethodPatch, apiclient.Path(api.RegistryPath, s.ID), edit, r.savedServer)
	})
	serverFlags(cmd, &edit)
	optionalText(cmd, &edit.Name, "name", "its new `name`")
	optionalText(cmd, &edit.ExternalURL, "url", "its new `URL`, which other people's workspaces must approve")
	return cmd
}

func publishCommand(f *flags) *cobra.Command {
	var publication api.Publication
	cmd := onServer(f, "publish", "Publish a server", func(r remote, s api.Server) error {
		return send(r, http.MethodPost, apiclient.Path(api.RegistryPath, s.ID, "publish"), publication, r.savedServer)
	})
	optionalText(cmd, &publication.Visibility, "visibility", visibilityUsage)
	return cmd
}

func (p printer) savedServer(s api.SavedServer) { p.line(s.Slug, "is", s.Status, "and", s.Visibility) }

var serverTable = table[api.Server]{
	header: "SERVER\tNAME\tSTATUS\tVISIBILITY\tDESCRIPTION",
	cells: func(s api.Server) []string {
		return []string{s.Slug, s.Name, s.Status, s.Visibility, shorten(s.Description)}
	},
	ifEmpty: `No servers found. Register one with "tollgate registry add NAME URL".`,
}

func searchCommand(f *flags) *cobra.Command {
	q := query{}
	cmd := managing(f, "search [WORDS]", "Find the servers that you may see", func(r remote) error {
		return get(r, q.on(api.RegistryPath, "q", r.optionalArg(0)), func(list api.ServerList) {
			serverTable.print(r.printer, list.Servers)
			if int64(list.Page*list.Limit) < list.Total {
				r.line(fmt.Sprintf("There are %d in all. For more, add --page %d", list.Total, list.Page+1))
			}
		})
	})
	cmd.Aliases = []string{"list"}
	q.flag(cmd, "page", "which page to show")
	return cmd
}

func showServer(r remote, found api.Server) error {
	authorAndSlug := strings.TrimPrefix(found.Slug, "@")
	return get(r, api.RegistryPath+"/"+authorAndSlug, func(one api.OneServer) { r.serverFields(one.Server) })
}

func (p printer) serverFields(s api.Server) {
	var tools []string
	for _, tool := range s.Tools {
		tools = append(tools, tool.Name)
	}
	p.fields(
		"Server", s.Slug,
		"Name", s.Name,
		"Description", s.Description,
		"Id", s.ID,
		"Status", s.Status,
		"Visibility", s.Visibility,
		"URL", s.ExternalURL,
		"Document", s.OpenAPI,
		"Auth", describeAuth(s.AuthType, s.AuthHeader, s.AuthSecretKey),
		"Tags", strings.Join(s.Tags, ", "),
		"Tools", strings.Join(tools, ", "),
	)
}

func deleteServer(r remote, s api.Server) error {
	return r.remove(apiclient.Path(api.RegistryPath, s.ID), "Deleted", s.Slug)
}
