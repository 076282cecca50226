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
	name, bearer, keys := v.text("name"), v.text("bearer"), []string(nil)
	wanted := api.NewServer{Slug: v.freeSlug("server"), ServerChange: api.ServerChange{
		Name: &name, ExternalURL: new(v.text("url")), AuthType: new(cmp.Or(v.text("auth"), config.AuthNone)), Publish: new(true),
	}}
	if *wanted.AuthType == config.AuthBearer {
		if bearer == "" {
			v.fail(fault.New(fault.Invalid, "Give the bearer token, or choose another authentication"))
		}
		wanted.AuthSecretKey = new(p.unusedSecretKey(v, wanted.Slug+"_TOKEN"))
		keys = append(keys, *wanted.AuthSecretKey)
	}
	server := post[api.SavedServer](v, api.RegistryPath, wanted)
	post[none](v, v.workspaceAPI("servers"), api.NewLink{ServerID: server.ID, Prefix: names.Slug(name, registry.MaxSlug), InjectSecrets: keys})
	for _, key := range keys {
		post[none](v, v.workspaceAPI("secrets"), api.NewSecret{Key: key, Value: bearer})
	}
	if v.err != nil && server.ID != "" {
		_, _ = apiclient.Delete(v.ctx(), v.client, apiclient.Path(api.RegistryPath, server.ID)) // The first failure is the one to tell.
	}
	v.done(server.Name + " is in the workspace.")
}

// unusedSecretKey also avoids the keys that links name and nobody has set, since those servers would get the secret.
func (w *inWorkspace) unusedSecretKey(v *visit, stem string) string {
	w.open(v)
	var taken []string
	for _, secret := range get[api.SecretList](v, v.workspaceAPI("secrets")).Secrets {
		taken = append(taken, secret.Key)
	}
	for _, link := range w.Workspace.Servers {
		taken = append(taken, link.InjectSecrets...)
	}
	key, err := names.FreeSlug(stem, func(key string) (bool, error) { return slices.Contains(taken, registry.SecretName(key)), nil })
	v.fail(err)
	return registry.SecretName(key)
}
