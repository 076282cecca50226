package store

import (
	"context"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
)

// Role is what a member may do.
type Role string

// The roles, strongest first.
const (
	RoleOwner  Role = "owner"
	RoleAdmin  Role = "admin"
	RoleMember Role = "member"
)

// Manages reports whether the role may change the workspace's servers, secrets and members.
func (r Role) Manages() bool { return r == RoleOwner || r == RoleAdmin }

// Member is a person's place in a workspace, from their invitation on.
type Member struct {
	ID          string
	WorkspaceID string
	AccountID   string
	Role        Role
	// CodeHash is the hex SHA-256 of the invitation's code, until that is used.
	CodeHash      string
	CodeExpiresAt time.Time
	CreatedAt     time.Time
	// JoinedAt is zero while the person is only invited.
	JoinedAt time.Time
	// Rules narrow the tools that the member may use.
	Rules config.Rules
	// Email is read from the account. Storing the member does not store it.
	Email string
}

// stored lists the columns of the table members.
func (m *Member) stored() columns {
	return columns{
		{"id", &m.ID},
		{"workspace_id", &m.WorkspaceID},
		{"account_id", &m.AccountID},
		{"role", &m.Role},
		{"code_hash", orNull{&m.CodeHash}},
		{"code_expires_at", millis{&m.CodeExpiresAt}},
		{"created_at", millis{&m.CreatedAt}},
		{"joined_at", millis{&m.JoinedAt}},
		{"rules", asJSON[config.Rules]{&m.Rules}},
	}
}

func (m *Member) columns() columns { return append(m.stored(), column{"email", &m.Email}) }

// Joined reports whether the person has taken up their invitation.
func (m *Member) Joined() bool { return !m.JoinedAt.IsZero() }

// Placeholder reports whether the row is there only to hold the personal secrets of a customer who was never invited.
// It gives them no rights.
func (m *Member) Placeholder() bool { return !m.Joined() && m.CodeExpiresAt.IsZero() }

// Invited reports whether the invitation's code still works.
func (m *Member) Invited(now time.Time) bool { return m.CodeHash != "" && now.Before(m.CodeExpiresAt) }

const (
	// joinedBy selects the workspaces that the account $1 has joined, and managedBy those that it manages.
	joinedBy  = `SELECT workspace_id FROM members WHERE account_id = $1 AND joined_at IS NOT NULL`
	managedBy = joinedBy + ` AND role <> 'member'`
)

var selectMembers = `SELECT ` + new(Member).stored().namesIn("members") + `, email
	FROM members JOIN accounts ON accounts.id = account_id `

// Members lists a workspace's members, oldest first.
func (r Reader) Members(ctx context.Context, workspaceID string) ([]Member, error) {
	return all[Member](ctx, r, selectMembers+`WHERE workspace_id = $1 ORDER BY members.id`, workspaceID)
}

// ListedMembers is Members without the placeholders. With an account's id, it lists that person alone.
func (r Reader) ListedMembers(ctx context.Context, workspaceID, accountID string, part Part) ([]Member, error) {
	query := selectMembers + `WHERE workspace_id = $1 AND $2 IN ('', account_id)
		AND (joined_at IS NOT NULL OR code_expires_at IS NOT NULL)`
	return all[Member](ctx, r, query+part.clause("members.id"), workspaceID, accountID)
}

// Member finds a member of a workspace by their own id, their account's, or their email.
func (r Reader) Member(ctx context.Context, workspaceID, ref string) (Member, error) {
	query := selectMembers + `WHERE workspace_id = $1 AND $2 IN (members.id, account_id, email)`
	return one[Member](ctx, r, query, workspaceID, ref)
}

// MemberByCode finds the member whose invitation has this hash.
func (r Reader) MemberByCode(ctx context.Context, hash string) (Member, error) {
	return one[Member](ctx, r, selectMembers+`WHERE code_hash = $1`, hash)
}

// AddMember stores a new member.
func (tx Tx) AddMember(ctx context.Context, m Member) error {
	return tx.about(OfWorkspace(m.WorkspaceID), Teams).insert(ctx, "members", m.stored())
}

// UpdateMember stores a changed member.
func (tx Tx) UpdateMember(ctx context.Context, m Member) error {
	return tx.about(OfWorkspace(m.WorkspaceID), Teams).update(ctx, "members", m.stored())
}

// DeleteMember removes a member.
func (tx Tx) DeleteMember(ctx context.Context, id string) error {
	return tx.about(Teams).execOneNaming(ctx, OfWorkspace, `DELETE FROM members WHERE id = $1 RETURNING workspace_id`, id)
}
