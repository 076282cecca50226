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
	set := func(personal bool) func(*visit, *secretsPage) {
		return func(v *visit, _ *secretsPage) {
			saved := post[api.SavedSecret](v, v.workspaceAPI("secrets"), api.NewSecret{Key: v.text("key"), Value: v.verbatim("value"), Personal: personal})
			v.done(saved.Key + " is saved.")
		}
	}
	drop := func(personal string) func(*visit, *secretsPage) {
		return func(v *visit, _ *secretsPage) {
			remove(v, apiclient.WithQuery(v.workspaceAPI("secrets", v.subject()), "personal", personal))
			v.done("The secret is deleted.")
		}
	}
	page[secretsPage]{path: workspacePath + "/secrets", template: "secrets", load: loadSecrets, actions: map[string]func(*visit, *secretsPage){
		"set": set(false), "set-personal": set(true), "delete": drop(""), "delete-personal": drop("true"),
	}}.mount(s)
}

func loadSecrets(v *visit, p *secretsPage) {
	if p.open(v); p.Manages {
		p.Shared = pageIn(v, get[api.SecretList](v, v.workspaceAPI("secrets")).Secrets)
	}
	for i, secret := range p.Shared.Items {
		for _, link := range p.Workspace.Servers {
			if slices.Contains(link.InjectSecrets, secret.Key) {
				p.Shared.Items[i].Servers = append(p.Shared.Items[i].Servers, link.Prefix)
			}
		}
	}
	p.Personal = get[api.SecretList](v, apiclient.WithQuery(v.workspaceAPI("secrets"), "personal", "true")).Secrets
}
