package dashboard

import (
	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// These are short because /workspaces is the agents' API.
const (
	workspacesPath = "/w"
	workspacePath  = workspacesPath + "/:workspace"
)

// inWorkspace is what each of a workspace's tabs shows.
type inWorkspace struct {
	Workspace api.WorkspaceDetail
	// Base is the path of its first tab.
	Base string
	// Manages is set for its managers, and for administrators.
	Manages bool
}

// workspaceAPI returns a route of the page's workspace.
func (v *visit) workspaceAPI(segments ...string) string {
	workspace := apiclient.Path(api.WorkspacesPath, v.param("workspace"))
	return apiclient.Path(workspace, segments...)
}

// open reads the workspace that the page's path names.
func (w *inWorkspace) open(v *visit) {
	w.Workspace = get[api.WorkspaceDetail](v, v.workspaceAPI())
	w.Base = workspacePage(w.Workspace.Slug)
	w.Manages = w.Workspace.Role != "member"
}

// MCPURL is where clients reach a workspace. For the default one it is the short URL, which issuers are told of.
func (v *visit) MCPURL(w api.Workspace) string {
	if w.Slug == config.DefaultWorkspace {
		return v.site.Settings.PublicURL + "/mcp"
	}
	return w.GatewayURL
}

// MayBuild reports whether to offer the visitor workspaces of their own and the registry. The API has the last word.
func (v *visit) MayBuild() bool { return v.site.Gate.Workspaces.MayBuild(v.ctx(), v.Me) == nil }

func workspacePage(slug string) string { return apiclient.Path(workspacesPath, slug) }

type workspacesPage struct {
	Workspaces listing[api.Workspace]
	// OpenURL is where a person's license lets them in, although they belong to no workspace.
	OpenURL string
}

// workspaceList is also a builder's page at /.
func workspaceList() page[workspacesPage] {
	return page[workspacesPage]{
		path:     workspacesPath,
		template: "workspaces",
		load:     loadWorkspaces,
		actions:  actions[workspacesPage]{"create": createWorkspace},
	}
}

func (s *site) mountWorkspaces() {
	workspaceList().mount(s)
	page[inWorkspace]{
		path:     workspacePath + "/settings",
		template: "workspace-settings",
		load:     func(v *visit, p *inWorkspace) { p.open(v) },
		actions: actions[inWorkspace]{
			"save":   saveWorkspace,
			"delete": deleteWorkspace,
		},
	}.mount(s)
}

func loadWorkspaces(v *visit, p *workspacesPage) {
	list := get[api.WorkspaceList](v, v.paged(api.WorkspacesPath))
	p.Workspaces = pageFrom(v, list.Workspaces)

	pass, _, err := v.site.Gate.AdmitKnown(v.ctx(), v.inPerson(), config.DefaultWorkspace)
	openByLicense := err == nil && pass.Workspace.Access == config.AccessLicensed
	if openByLicense && !v.Me.Admin {
		p.OpenURL = v.MCPURL(api.Workspace{Slug: config.DefaultWorkspace})
	}
}

func createWorkspace(v *visit, _ *workspacesPage) {
	wanted := api.NewWorkspace{Name: v.text("name"), Description: v.text("description")}
	made := post[api.Workspace](v, api.WorkspacesPath, wanted)
	v.doneAt(workspacePage(made.Slug), "The workspace is ready.")
}

// saveWorkspace sends only the settings that differ, since some are not every manager's to set.
func saveWorkspace(v *visit, p *inWorkspace) {
	p.open(v)
	change := api.WorkspaceChange{Description: new(v.text("description"))}
	if name := v.text("name"); name != p.Workspace.Name {
		change.Name = &name
	}
	if access := v.text("access"); access != p.Workspace.Access {
		change.Access = &access
	}
	if search := v.checked("tool_search"); *search != p.Workspace.ToolSearch {
		change.ToolSearch = search
	}
	patch(v, v.workspaceAPI(), change)
	v.done("The settings are saved.")
}

func deleteWorkspace(v *visit, _ *inWorkspace) {
	remove(v, v.workspaceAPI())
	v.doneAt(workspacesPath, "The workspace is deleted.")
}

// workspaceOptions lists the visitor's workspaces for a form.
func workspaceOptions(v *visit) (options []option) {
	for _, w := range get[api.WorkspaceList](v, api.WorkspacesPath).Workspaces {
		options = append(options, option{Value: w.Slug, Label: w.Name})
	}
	return options
}
