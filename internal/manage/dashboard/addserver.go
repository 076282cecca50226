package dashboard

import (
	"cmp"
	"slices"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/names"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
)

// addByURL registers a private server, links it and stores its bearer. If one step fails, none stays.
func addByURL(v *visit, p *serversPage) {
	name := v.text("name")
	bearer := v.text("bearer")
	authType := cmp.Or(v.text("auth"), config.AuthNone)
	wanted := api.NewServer{
		Slug: v.freeSlug("server"),
		ServerChange: api.ServerChange{
			Name:        &name,
			ExternalURL: new(v.text("url")),
			AuthType:    &authType,
			Publish:     new(true),
		},
	}
	link := api.NewLink{Prefix: names.Slug(name, registry.MaxSlug)}
	var secretKey string
	if authType == config.AuthBearer {
		if bearer == "" {
			v.fail(fault.New(fault.Invalid, "Give the bearer token, or choose another authentication"))
		}
		secretKey = p.unusedSecretKey(v, wanted.Slug+"_TOKEN")
		wanted.AuthSecretKey = &secretKey
		link.InjectSecrets = []string{secretKey}
	}

	server := post[api.SavedServer](v, api.RegistryPath, wanted)
	link.ServerID = server.ID
	post[none](v, v.workspaceAPI("servers"), link)
	if authType == config.AuthBearer {
		post[none](v, v.workspaceAPI("secrets"), api.NewSecret{Key: secretKey, Value: bearer})
	}

	if v.err != nil && server.ID != "" {
		// The link goes with its server. If this fails too, the first failure is the one to tell.
		_, _ = apiclient.Delete(v.ctx(), v.client, apiclient.Path(api.RegistryPath, server.ID))
	}
	v.done(server.Name + " is in the workspace.")
}

// unusedSecretKey makes a key for a new secret. It also avoids the keys that links name and nobody has set, since
// those links' servers would get the secret.
func (w *inWorkspace) unusedSecretKey(v *visit, stem string) string {
	w.open(v)
	taken := secretKeys(v)
	for _, link := range w.Workspace.Servers {
		taken = append(taken, link.InjectSecrets...)
	}
	key, err := names.FreeSlug(stem, func(key string) (bool, error) {
		return slices.Contains(taken, registry.SecretName(key)), nil
	})
	v.fail(err)
	return registry.SecretName(key)
}
