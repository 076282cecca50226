package dashboard

import "github.com/tollgate-mcp/tollgate/internal/manage/api"

type auditPage struct {
	Entries listing[api.AuditEntry]
	// Slugs names the workspaces that still exist, by id.
	Slugs map[string]string
}

func (s *site) mountAudit() {
	page[auditPage]{path: "/audit", template: "audit", load: loadAudit}.mount(s)
}

func loadAudit(v *visit, p *auditPage) {
	list := get[api.AuditList](v, v.paged(api.AuditPath, "workspace", v.Query("workspace")))
	p.Entries = pageFrom(v, list.Entries)
	if v.Gateway() {
		p.Slugs = list.Slugs
	}
}
