package cli

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// This file lets people write names where the API wants ids.

// pick returns the id of the one item that ref is the id or the name of. If none is, the server gets to refuse ref.
func pick[Item any](items []Item, noun, ref string, describe func(Item) (id, name string)) (string, error) {
	var named []string
	for _, item := range items {
		id, name := describe(item)
		if id == ref {
			return id, nil
		}
		if strings.EqualFold(name, ref) {
			named = append(named, id)
		}
	}
	switch len(named) {
	case 0:
		return ref, nil
	case 1:
		return named[0], nil
	}
	return "", fmt.Errorf("%d %ss are named %q. Say which: %s", len(named), noun, ref, strings.Join(named, ", "))
}

// workspaceRef turns a workspace's name into its slug.
func (r remote) workspaceRef(ref string) (string, error) {
	if strings.TrimSpace(ref) == "" {
		return "", errors.New("the workspace's name is empty")
	}
	list, err := apiclient.Get[api.WorkspaceList](r.ctx, r.Client, api.WorkspacesPath)
	// An agent's token cannot list workspaces, and names its own by id or slug.
	if refusedWith(err, http.StatusUnauthorized) {
		return ref, nil
	}
	if err != nil {
		return "", err
	}
	return pick(list.Body.Workspaces, "workspace", ref, func(w api.Workspace) (id, name string) {
		return w.Slug, w.Name
	})
}

// workspacePath returns a path under the workspace that the first argument names.
func (r remote) workspacePath(segments ...string) string {
	workspace := apiclient.Path(api.WorkspacesPath, r.args[0])
	return apiclient.Path(workspace, segments...)
}

// tokenID prefers an active token, since a name is often used again after a revocation.
func (r remote) tokenID(ref string) (string, error) {
	list, err := apiclient.Get[api.TokenList](r.ctx, r.Client, r.workspacePath("tokens"))
	if err != nil {
		return "", err
	}
	var active []api.Token
	for _, token := range list.Body.Tokens {
		if token.Active {
			active = append(active, token)
		}
	}
	describe := func(t api.Token) (string, string) { return t.ID, t.Name }
	if id, err := pick(active, "token", ref, describe); id != ref || err != nil {
		return id, err
	}
	return pick(list.Body.Tokens, "token", ref, describe)
}

// findServer finds a server of the registry by id, @author/slug, bare slug or name.
func (r remote) findServer(ref string) (api.Server, error) {
	servers, err := r.allServers()
	if err != nil {
		return api.Server{}, err
	}
	slug, err := pick(servers, "server", ref, func(s api.Server) (id, name string) {
		// These count as its name, so that two authors' servers of one bare slug are reported as such.
		if s.ID == ref || strings.HasSuffix(s.Slug, "/"+ref) || s.Slug == "@"+ref {
			return s.Slug, ref
		}
		return s.Slug, s.Name
	})
	if err != nil {
		return api.Server{}, err
	}
	for _, server := range servers {
		if server.Slug == slug {
			return server, nil
		}
	}
	return api.Server{}, fmt.Errorf(
		`no server that you may see is named %q. Look for it with "tollgate registry search"`, ref)
}

func (r remote) allServers() ([]api.Server, error) {
	var servers []api.Server
	for page := 1; ; page++ {
		path := apiclient.WithQuery(api.RegistryPath, "limit", largestPage, "page", strconv.Itoa(page))
		list, err := apiclient.Get[api.ServerList](r.ctx, r.Client, path)
		if err != nil {
			return nil, err
		}
		servers = append(servers, list.Body.Servers...)
		if len(list.Body.Servers) < list.Body.Limit {
			return servers, nil
		}
	}
}

// linkPath returns a path under the link that the second argument names, by the link's id or prefix, or by its
// server's @author/slug or name.
func (r remote) linkPath(segments ...string) (string, error) {
	ref := r.args[1]
	workspace, err := apiclient.Get[api.WorkspaceDetail](r.ctx, r.Client, r.workspacePath())
	if err != nil {
		return "", err
	}
	id, err := pick(workspace.Body.Servers, "server", ref, func(l api.Link) (id, name string) {
		switch ref {
		case l.Prefix: // It is unique, and the API takes it as an id.
			return ref, ""
		case l.Slug:
			return l.ID, ref
		}
		return l.ID, l.Name
	})
	return apiclient.Path(r.workspacePath("servers", id), segments...), err
}

// completing offers the shell the workspaces' slugs, and files where an argument is one.
func completing(f *flags, argNames []string) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
		if len(args) >= len(argNames) {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		switch next := argNames[len(args)]; {
		case strings.Contains(next, "FILE"):
			return nil, cobra.ShellCompDirectiveDefault
		case next == "WORKSPACE":
			return workspaceCompletions(f, cmd), cobra.ShellCompDirectiveNoFileComp
		}
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
}

// workspaceCompletions offers nothing after an error, since a completion has no place for one.
func workspaceCompletions(f *flags, cmd *cobra.Command) []cobra.Completion {
	client, err := dial(cmd.Context(), f)
	if err != nil {
		return nil
	}
	list, err := apiclient.Get[api.WorkspaceList](cmd.Context(), client, api.WorkspacesPath)
	if err != nil {
		return nil
	}
	var choices []cobra.Completion
	for _, w := range list.Body.Workspaces {
		choices = append(choices, cobra.CompletionWithDesc(w.Slug, plain(w.Name)))
	}
	return choices
}
