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

// addByURL registers a private server, links it and stores its secret. If one step fails, none stays.
func addByURL(v *visit, p *serversPage) {
	name := v.text("name")
	authType := cmp.Or(v.text("auth"), config.AuthNone)
	wanted := api.NewServer{
		Slug: v.freeSlug("server"),
		ServerChange: api.ServerChange{
			Name:        &name,
			ExternalURL: new(v.text("url")),
			OpenAPI:     v.documentURL(),
			AuthType:    &authType,
			Publish:     new(true),
		},
	}
	link := api.NewLink{Prefix: names.Slug(name, registry.MaxSlug)}
	if authType == config.AuthHeader {
		wanted.AuthHeader = new(v.text("auth_header"))
	}
	secret := v.secretFor(authType)
	var secretKey string
	if secret != "" {
		secretKey = p.unusedSecretKey(v, wanted.Slug+"_TOKEN")
		wanted.AuthSecretKey = &secretKey
		link.InjectSecrets = []string{secretKey}
	}

	server := post[api.SavedServer](v, api.RegistryPath, wanted)
	link.ServerID = server.ID
	post[none](v, v.workspaceAPI("servers"), link)
	if secret != "" {
		post[none](v, v.workspaceAPI("secrets"), api.NewSecret{Key: secretKey, Value: secret})
	}

	if v.err != nil && server.ID != "" {
		// The link goes with its server. If this fails too, the first failure is the one to tell.
		_, _ = apiclient.Delete(v.ctx(), v.client, apiclient.Path(api.RegistryPath, server.ID))
	}
	v.done(server.Name + " is in the workspace.")
}

// documentURL reads the input for an OpenAPI document, which a browser also sends while it is hidden.
func (v *visit) documentURL() *string {
	if v.text("kind") != "rest" {
		return new("")
	}
	if v.text("openapi") == "" {
		v.fail(fault.New(fault.Invalid, "Give the URL of the API's OpenAPI document"))
	}
	return new(v.text("openapi"))
}

// secretFor reads the secret that goes with an authentication. It is empty for one that takes none.
func (v *visit) secretFor(authType string) string {
	var secret, what string
	switch authType {
	case config.AuthBearer:
		secret = v.text("bearer")
		what = "the bearer token"
	case config.AuthHeader:
		secret = v.text("header_value")
		what = "the header's value"
	default:
		return ""
	}
	if secret == "" {
		v.fail(fault.New(fault.Invalid, "Give %s, or choose another authentication", what))
	}
	return secret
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
