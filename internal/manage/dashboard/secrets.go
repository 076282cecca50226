package dashboard

import (
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

type secretsPage struct {
	inWorkspace
	Shared   listing[api.Secret]
	Personal []api.Secret
}

func (s *site) mountSecrets() {
	page[secretsPage]{
		path:     workspacePath + "/secrets",
		template: "secrets",
		load:     loadSecrets,
		actions: actions[secretsPage]{
			"set":             func(v *visit, _ *secretsPage) { setSecret(v, api.NewSecret{}) },
			"set-personal":    func(v *visit, _ *secretsPage) { setSecret(v, api.NewSecret{Personal: true}) },
			"delete":          deleteSharedSecret,
			"delete-personal": deletePersonalSecret,
		},
	}.mount(s)
}

// personalSecretsAPI returns a route of the visitor's own secrets in the page's workspace.
func (v *visit) personalSecretsAPI(segments ...string) string {
	path := apiclient.Path(v.workspaceAPI("secrets"), segments...)
	return apiclient.WithQuery(path, "personal", "true")
}

// secretKeys lists the keys of the workspace's secrets.
func secretKeys(v *visit) []string {
	var keys []string
	for _, secret := range get[api.SecretList](v, v.workspaceAPI("secrets")).Secrets {
		keys = append(keys, secret.Key)
	}
	return keys
}

func loadSecrets(v *visit, p *secretsPage) {
	p.open(v)
	if p.Manages {
		p.Shared = pageFrom(v, get[api.SecretList](v, v.paged(v.workspaceAPI("secrets"))).Secrets)
	}
	for i := range p.Shared.Items {
		secret := &p.Shared.Items[i]
		for _, link := range p.Workspace.Servers {
			if slices.Contains(link.InjectSecrets, secret.Key) {
				secret.Servers = append(secret.Servers, link.Prefix)
			}
		}
	}
	p.Personal = get[api.SecretList](v, v.personalSecretsAPI()).Secrets
}

// setSecret completes wanted with the form's key and value.
func setSecret(v *visit, wanted api.NewSecret) {
	wanted.Key = v.text("key")
	wanted.Value = v.verbatim("value")
	saved := post[api.SavedSecret](v, v.workspaceAPI("secrets"), wanted)
	v.done(saved.Key + " is saved.")
}

func deleteSharedSecret(v *visit, _ *secretsPage) {
	remove(v, v.workspaceAPI("secrets", v.subject()))
	v.done("The secret is deleted.")
}

func deletePersonalSecret(v *visit, _ *secretsPage) {
	remove(v, v.personalSecretsAPI(v.subject()))
	v.done("The secret is deleted.")
}
