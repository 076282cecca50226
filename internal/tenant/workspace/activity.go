package workspace

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
)

// Analytics sums a workspace's tool calls. It shows what each member does, so it is for managers.
// The second result names the tokens, by id.
func (s *Service) Analytics(
	ctx context.Context, by auth.Caller, ref string, during store.Period,
) (*meter.Report, map[string]string, error) {
	v, err := s.open(ctx, by, ref, store.RoleAdmin)
	if err != nil {
		return nil, nil, err
	}
	report, err := s.Recorder.Report(ctx, v.ID, during)
	if err != nil {
		return nil, nil, err
	}
	tokens, err := s.Store.Tokens(ctx, v.ID, "", store.Part{})
	names := make(map[string]string, len(tokens))
	for _, token := range tokens {
		names[token.ID] = token.Name
	}
	return report, names, err
}

// Calls lists single calls, newest first. A manager sees everyone's, and a plain member their own.
func (s *Service) Calls(
	ctx context.Context, by auth.Caller, ref string, during store.Period, page store.Page,
) ([]store.Call, error) {
	v, err := s.open(ctx, by, ref, store.RoleMember)
	if err != nil {
		return nil, err
	}
	member := by.Person.Email
	if v.role.Manages() {
		member = ""
	}
	return s.Recorder.Calls(ctx, v.ID, member, during, page)
}

// AuditEntries lists the changes that the caller may see, in one workspace or for an empty ref everywhere.
func (s *Service) AuditEntries(
	ctx context.Context, by auth.Caller, ref string, page store.Page,
) ([]store.AuditEntry, error) {
	if ref == "" {
		return s.Entries(ctx, by, "", page)
	}
	v, err := s.open(ctx, by, ref, store.RoleAdmin)
	if err != nil {
		return nil, err
	}
	return s.Entries(ctx, by, v.ID, page)
}

// SlugsIn names, by id, the workspaces of these changes that still exist.
func (s *Service) SlugsIn(ctx context.Context, entries []store.AuditEntry) (map[string]string, error) {
	ids := make([]string, len(entries))
	for i, entry := range entries {
		ids[i] = entry.WorkspaceID
	}
	return s.Store.WorkspaceSlugs(ctx, ids)
}
