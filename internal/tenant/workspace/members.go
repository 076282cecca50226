package workspace

import (
	"cmp"
	"context"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

var errNoMember = fault.New(fault.NotFound, "Member not found")

// mayGive refuses a role that is stronger than the caller's own.
func (v visit) mayGive(role store.Role) error {
	if role == store.RoleOwner {
		return v.require(store.RoleOwner)
	}
	return v.require(store.RoleAdmin)
}

func memberSubject(member store.Member) audit.Subject {
	return audit.Subject{
		WorkspaceID: member.WorkspaceID,
		TargetID:    member.ID,
		Detail:      member.Email + " as " + string(member.Role) + describeRules(member.Rules),
	}
}

// Members lists a workspace's members, the invited ones too. Among strangers, a plain member sees only themselves.
func (s *Service) Members(ctx context.Context, by auth.Caller, ref string, part store.Part) ([]store.Member, error) {
	v, err := s.open(ctx, by, ref, store.RoleMember)
	if err != nil {
		return nil, err
	}

	seesAll := v.role.Manages() || !v.holdsStrangers()
	if seesAll {
		return s.Store.ListedMembers(ctx, v.ID, "", part)
	}
	return s.Store.ListedMembers(ctx, v.ID, by.Scope(), part)
}

// changeable finds a member, by id or email, whom the caller may change or remove.
// Anyone may leave, but the person who made the workspace always stays.
func (v visit) changeable(ctx context.Context, tx store.Tx, by auth.Caller, memberRef string) (store.Member, error) {
	member, err := tx.Member(ctx, v.ID, emailaddr.Normalize(memberRef))
	if err == nil && member.Placeholder() {
		err = store.ErrNotFound
	}
	if err != nil {
		// A plain member gets the same refusal as for a member who exists, so that it does not tell who is one.
		if refusal := v.require(store.RoleAdmin); refusal != nil {
			return store.Member{}, refusal
		}
		return store.Member{}, orMissing(err, errNoMember)
	}

	if member.AccountID != by.Person.ID {
		if err := v.require(store.RoleAdmin); err != nil {
			return store.Member{}, err
		}
		if err := v.mayGive(member.Role); err != nil {
			return store.Member{}, err
		}
	}
	if member.AccountID == v.OwnerID {
		return store.Member{}, fault.New(fault.Conflict,
			"%s created the workspace and its plan is theirs, so they stay its owner", member.Email)
	}
	return member, nil
}

// UpdateMember changes a member's tool rules and, unless role is empty, their role.
func (s *Service) UpdateMember(
	ctx context.Context, by auth.Caller, ref, memberRef string, role store.Role, rules RulesEdit,
) error {
	return s.change(ctx, by, ref, store.RoleAdmin, "member.update", func(tx store.Tx, v visit) (audit.Subject, error) {
		member, err := v.changeable(ctx, tx, by, memberRef)
		if err != nil {
			return audit.Subject{}, err
		}
		if err := v.mayGive(role); err != nil {
			return audit.Subject{}, err
		}
		if err := rules.applyTo(&member.Rules); err != nil {
			return audit.Subject{}, err
		}
		member.Role = cmp.Or(role, member.Role)
		return memberSubject(member), tx.UpdateMember(ctx, member)
	})
}

// RemoveMember ends all of a person's access to a workspace. It also revokes their tokens, and removes their triggers
// and connections, so that a later invitation does not bring those back to life.
func (s *Service) RemoveMember(ctx context.Context, by auth.Caller, ref, memberRef string) error {
	return s.change(ctx, by, ref, store.RoleMember, "member.remove", func(tx store.Tx, v visit) (audit.Subject, error) {
		member, err := v.changeable(ctx, tx, by, memberRef)
		if err != nil {
			return audit.Subject{}, err
		}
		if err := tx.RevokeTokensOf(ctx, v.ID, member.AccountID, s.Now()); err != nil {
			return audit.Subject{}, err
		}
		if err := tx.DeleteTriggersSetBy(ctx, v.ID, member.AccountID); err != nil {
			return audit.Subject{}, err
		}
		if err := tx.DeleteConnectionsIn(ctx, member.AccountID, v.ID); err != nil {
			return audit.Subject{}, err
		}
		return audit.Subject{TargetID: member.ID, Detail: member.Email}, tx.DeleteMember(ctx, member.ID)
	})
}
