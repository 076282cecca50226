package dashboard

import (
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// linkPage is one server of a workspace.
type linkPage struct {
	inWorkspace
	Server  serverRow
	Changes api.ToolChanges
	// Secrets are the keys that the workspace has.
	Secrets  []string
	Triggers []api.Trigger
	// Webhook has just been made, and holds its secret.
	Webhook *api.Trigger
}

// linkAPI returns a route of the page's link.
func (v *visit) linkAPI(segments ...string) string {
	return apiclient.Path(v.workspaceAPI("servers", v.param("link")), segments...)
}

func (s *site) mountLink() {
	page[linkPage]{
		path:     workspacePath + "/servers/:link",
		template: "link",
		load:     loadLink,
		actions: actions[linkPage]{
			"save":           saveLink,
			"test":           func(v *visit, p *linkPage) { testServer(v, &p.inWorkspace, v.param("link")) },
			"approve":        approveSetup,
			"approve-tools":  approveTools,
			"remove":         removeLink,
			"schedule":       addSchedule,
			"webhook":        addWebhook,
			"remove-trigger": removeTrigger,
		},
	}.mount(s)
}

func (w *inWorkspace) link(v *visit, id string) api.Link {
	at := slices.IndexFunc(w.Workspace.Servers, func(l api.Link) bool { return l.ID == id })
	if at < 0 {
		v.fail(fault.New(fault.NotFound, "This workspace has no such server"))
		return api.Link{}
	}
	return w.Workspace.Servers[at]
}

func loadLink(v *visit, p *linkPage) {
	p.openListed(v)
	p.Server = rowOf(v, p.link(v, v.param("link")))
	if !p.Manages || v.err != nil {
		return
	}

	p.Secrets = secretKeys(v)
	if p.Server.Type == store.KindSkill {
		p.Triggers = get[api.TriggerList](v, v.linkAPI("triggers")).Triggers
	}
	if p.Server.PendingTools > 0 {
		reply, err := apiclient.Get[api.ToolChanges](v.ctx(), v.client, v.linkAPI("changes"))
		// A server that has just gone down must not take its settings with it.
		if !refusedAs(err, fault.BadGateway) {
			v.fail(err)
		}
		p.Changes = reply.Body
	}
}

func saveLink(v *visit, p *linkPage) {
	p.open(v)
	change := api.LinkChange{
		InjectSecrets: v.list("inject_secrets"),
		ControlsChange: api.ControlsChange{
			RulesChange:     v.rules(),
			Pin:             v.checked("pin"),
			ForwardIdentity: v.checked("forward_identity"),
		},
	}
	link := p.link(v, v.param("link"))
	if link.REST {
		change.Tags = v.lines("tags")
	}
	if link.AuthType == config.AuthOAuth {
		change.ClientID = new(v.text("client_id"))
		// A scope may hold a comma (RFC 6749, section 3.3), so only spaces part them. An empty list clears them.
		change.Scopes = append([]string{}, strings.Fields(v.text("scopes"))...)
	}
	patch(v, v.linkAPI(), change)
	v.done("The server's settings are saved.")
}

// approveSetup agrees to the setup that the page showed, and to no later one.
func approveSetup(v *visit, _ *linkPage) {
	post[none](v, v.linkAPI("approve"), api.Approval{Revision: v.subject()})
	v.done("The change is approved.")
}

func approveTools(v *visit, _ *linkPage) {
	post[none](v, v.linkAPI("approve"), api.Approval{ToolsRevision: v.subject()})
	v.done("The tools are approved.")
}

func removeLink(v *visit, _ *linkPage) {
	remove(v, v.linkAPI())
	v.doneAt(workspacePage(v.param("workspace")), "The server has left the workspace.")
}

func addSchedule(v *visit, _ *linkPage) {
	wanted := api.NewTrigger{Type: "cron", Cron: v.text("cron"), Timezone: v.text("timezone")}
	if v.text("input") != "" {
		wanted.Input = v.document("input")
	}
	post[none](v, v.linkAPI("triggers"), wanted)
	v.done("The schedule is set.")
}

func addWebhook(v *visit, p *linkPage) {
	added := post[api.Trigger](v, v.linkAPI("triggers"), api.NewTrigger{Type: "webhook"})
	p.Webhook = &added
}

func removeTrigger(v *visit, _ *linkPage) {
	remove(v, v.linkAPI("triggers", v.subject()))
	v.done("The trigger is removed.")
}
