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

// This file lets people write names where the API wants ids.

// pick returns the id of the one item that ref is the id or the name of. If none is, the server gets to refuse ref.
func pick[Item any](items []Item, noun, ref string, describe func(Item) (id, name string)) (string, error) {
	var named []string
	for _, item := range items {
		if id, name := describe(item); id == ref {
			return id, nil
		} else if strings.EqualFold(name, ref) {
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

func (r remote) workspaceRef(ref string) (string, error) {
	if strings.TrimSpace(ref) == "" {
		return "", errors.New("the workspace's name is empty")
	}
	list, err := apiclient.Get[api.WorkspaceList](r.ctx, r.Client, api.WorkspacesPath)
	// An agent's token cannot list workspaces, and names its own by id or slug.
	if refusal, ok := errors.AsType[*apiclient.Error](err); ok && refusal.Status == http.StatusUnauthorized {
		return ref, nil
	} else if err != nil {
		return "", err
	}
	return pick(list.Body.Workspaces, "workspace", ref, func(w api.Workspace) (string, string) { return w.Slug, w.Name })
}

// in returns a path under the workspace that the first argument names.
func (r remote) in(segments ...string) string {
	return apiclient.Path(api.WorkspacesPath, append([]string{r.args[0]}, segments...)...)
}

// tokenID prefers an active token, since a name is often used again after a revocation.
func (r remote) tokenID(ref string) (string, error) {
	list, err := apiclient.Get[api.TokenList](r.ctx, r.Client, r.in("tokens"))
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

// server finds a registry server by id, @author/slug, bare slug or name.
func (r remote) server(ref string) (api.Server, error) {
	var servers []api.Server
	for page := 1; ; page++ {
		list, err := apiclient.Get[api.ServerList](r.ctx, r.Client, apiclient.WithQuery(api.RegistryPath, "limit", "1000", "page", fmt.Sprint(page)))
		if err != nil {
			return api.Server{}, err
		}
		if servers = append(servers, list.Body.Servers...); len(list.Body.Servers) < list.Body.Limit {
			break
		}
	}
	slug, err := pick(servers, "server", ref, func(s api.Server) (string, string) {
		if s.ID == ref || strings.HasSuffix(s.Slug, "/"+ref) || s.Slug == "@"+ref {
			return s.Slug, ref
		}
		return s.Slug, s.Name
	})
	for _, server := range servers {
		if server.Slug == slug {
			return server, nil
		}
	}
	if err == nil {
		err = fmt.Errorf("no server that you may see is named %q. Look for it with \"tollgate registry search\"", ref)
	}
	return api.Server{}, err
}

// linkPath finds a workspace's server by its link's id, its prefix, its @author/slug or its name.
func (r remote) linkPath(segments ...string) (string, error) {
	ref := r.args[1]
	workspace, err := apiclient.Get[api.WorkspaceDetail](r.ctx, r.Client, r.in())
	if err != nil {
		return "", err
	}
	id, err := pick(workspace.Body.Servers, "server", ref, func(l api.Link) (string, string) {
		switch ref {
		case l.Prefix:
			return ref, ""
		case l.Slug:
			return l.ID, ref
		}
		return l.ID, l.Name
	})
	return r.in(append([]string{"servers", id}, segments...)...), err
}

// completing offers the shell the workspaces' slugs, and files where an argument is one.
func completing(names []string, open func(*cobra.Command, []string) (remote, error)) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, _ string) (choices []cobra.Completion, _ cobra.ShellCompDirective) {
		if len(args) < len(names) && strings.Contains(names[len(args)], "FILE") {
			return nil, cobra.ShellCompDirectiveDefault
		}
		if r, err := open(cmd, args); err == nil && len(args) < len(names) && names[len(args)] == "WORKSPACE" {
			list, _ := apiclient.Get[api.WorkspaceList](r.ctx, r.Client, api.WorkspacesPath) // A completion has no place for an error.
			for _, w := range list.Body.Workspaces {
				choices = append(choices, cobra.CompletionWithDesc(w.Slug, plain(w.Name)))
			}
		}
		return choices, cobra.ShellCompDirectiveNoFileComp
	}
}
