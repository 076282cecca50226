package workspace

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const invitationPrefix = "inv_"

var errNoMember = fault.New(fault.NotFound, "Member not found")

// Invitation is an invited member with their code, which exists nowhere else.
type Invitation struct {
	store.Member
	Code string
}

// mayGive refuses a role that is stronger than the caller's own.
func (v visit) mayGive(role store.Role) error {
	if role == store.RoleOwner {
		return v.require(store.RoleOwner)
	}
	return v.require(store.RoleAdmin)
}

// Invite asks a person in. Inviting someone again who has not joined gives them a new code in place of the old.
func (s *Service) Invite(ctx context.Context, by auth.Caller, ref, email string, role store.Role, rules RulesEdit) (invited Invitation, _ error) {
	code, now := auth.NewSecret(invitationPrefix), s.Now()
	err := s.change(ctx, by, ref, store.RoleAdmin, "member.invite", func(tx store.Tx, v visit) (string, string, error) {
		email, err := emailaddr.Parse(email)
		if err = cmp.Or(err, v.mayGive(role)); err != nil {
			return "", "", err
		}
		person, err := tx.EnsureAccount(ctx, email, now)
		if err != nil {
			return "", "", err
		}
		member, save := store.Member{ID: store.NewID(), WorkspaceID: v.ID, AccountID: person.ID, Email: email, CreatedAt: now}, tx.AddMember
		if earlier, err := tx.Member(ctx, v.ID, person.ID); !errors.Is(err, store.ErrNotFound) {
			if err = cmp.Or(err, v.mayGive(earlier.Role)); err != nil {
				return "", "", err
			}
			if earlier.Joined() {
				return "", "", fault.New(fault.Conflict, "%s is already a member of this workspace", email)
			}
			member, save = earlier, tx.UpdateMember
		}
		member.Role, member.CodeHash, member.CodeExpiresAt = cmp.Or(role, store.RoleMember), code.Hash, now.Add(s.InvitationLifetime)
		if err := rules.applyTo(&member.Rules); err != nil {
			return "", "", err
		}
		invited = Invitation{Member: member, Code: code.Text}
		return member.ID, describeMember(member), save(ctx, member)
	})
	return invited, err
}

func describeMember(member store.Member) string {
	return member.Email + " as " + string(member.Role) + describeRules(member.Rules)
}

// Accept uses an invitation's code, and gives the invited person a token of their own.
func (s *Service) Accept(ctx context.Context, by auth.Caller, code string) (issued IssuedToken, role store.Role, _ error) {
	limits, err := s.planOf(ctx, by.Account())
	if err != nil {
		return issued, role, err
	}
	err = s.Change(ctx, by, "member.join", func(tx store.Tx) (audit.Subject, error) {
		member, err := tx.MemberByCode(ctx, auth.Hash(code))
		switch {
		case err != nil:
			return audit.Subject{}, orMissing(err, fault.New(fault.NotFound, "Invitation not found. It may have been used or withdrawn"))
		case member.AccountID != by.Person.ID:
			return audit.Subject{}, fault.New(fault.Forbidden, "This invitation is for another person, who must accept it themselves")
		case !member.Invited(s.Now()):
			return audit.Subject{}, fault.New(fault.Gone, "This invitation has expired. Ask for a new one")
		}
		member.CodeHash, member.JoinedAt, role = "", cmp.Or(member.JoinedAt, s.Now()), member.Role
		workspace, err := tx.Workspace(ctx, member.WorkspaceID)
		if err == nil {
			err = tx.UpdateMember(ctx, member)
		}
		if err == nil {
			err = s.checkRoomForToken(ctx, tx, member.AccountID, limits, fault.Forbidden)
		}
		if err == nil {
			issued, err = s.addToken(ctx, tx, workspace, store.Token{PersonID: member.AccountID, Name: member.Email})
		}
		return audit.Subject{WorkspaceID: member.WorkspaceID, TargetID: member.ID, Detail: describeMember(member)}, err
	})
	return issued, role, err
}

// JoinIfInvited takes a sign-in at the workspace's URL as accepting an open invitation. The code stays good for a token.
func (s *Service) JoinIfInvited(ctx context.Context, by auth.Caller, w *Snapshot) error {
	if !by.SignedIn() {
		return nil
	}
	return s.takeUpInvitation(ctx, by, w)
}

func (s *Service) takeUpInvitation(ctx context.Context, by auth.Caller, w *Snapshot) error {
	if known := w.members[by.Person.ID]; known.Joined() || !known.Invited(s.Now()) {
		return nil
	}
	errJoined := errors.New("another request has done it")
	err := s.Change(ctx, by, "member.join", func(tx store.Tx) (audit.Subject, error) {
		member, err := tx.Member(ctx, w.ID, by.Person.ID)
		if err != nil {
			return audit.Subject{}, orMissing(err, fault.New(fault.Forbidden, "The invitation was withdrawn"))
		} else if member.Joined() {
			return audit.Subject{}, errJoined
		}
		member.JoinedAt = s.Now()
		return audit.Subject{WorkspaceID: w.ID, TargetID: member.ID, Detail: describeMember(member)}, tx.UpdateMember(ctx, member)
	})
	if errors.Is(err, errJoined) {
		return nil
	}
	return err
}

// Members lists a workspace's members, the invited ones too. Among strangers, a plain member sees only themselves.
func (s *Service) Members(ctx context.Context, by auth.Caller, ref string) ([]store.Member, error) {
	v, err := s.open(ctx, by, ref, store.RoleMember)
	if err != nil {
		return nil, err
	}
	seesAll := v.role.Manages() || !v.holdsStrangers()
	members, err := s.Store.Members(ctx, v.ID)
	return slices.DeleteFunc(members, func(member store.Member) bool {
		shown := seesAll || member.AccountID == by.Person.ID
		return !shown || member.Placeholder()
	}), err
}

// changeable finds a member by id or email. Anyone may leave; only an owner may touch another owner.
func (v visit) changeable(ctx context.Context, tx store.Tx, by auth.Caller, memberRef string) (store.Member, error) {
	member, err := tx.Member(ctx, v.ID, emailaddr.Normalize(memberRef))
	if err == nil && member.Placeholder() {
		err = store.ErrNotFound
	}
	if err != nil || member.AccountID != by.Person.ID {
		// A plain member gets one answer for everyone else, so that it does not tell who is a member.
		if err := v.require(store.RoleAdmin); err != nil {
			return member, err
		}
		if err != nil {
			return member, orMissing(err, errNoMember)
		}
		if err := v.mayGive(member.Role); err != nil {
			return member, err
		}
	}
	if member.AccountID == v.OwnerID {
		return member, fault.New(fault.Conflict, "%s created the workspace and its plan is theirs, so they stay its owner", member.Email)
	}
	return member, nil
}

// UpdateMember changes a member's tool rules and, unless it is empty, their role.
func (s *Service) UpdateMember(ctx context.Context, by auth.Caller, ref, memberRef string, role store.Role, rules RulesEdit) error {
	return s.change(ctx, by, ref, store.RoleAdmin, "member.update", func(tx store.Tx, v visit) (string, string, error) {
		member, err := v.changeable(ctx, tx, by, memberRef)
		if err = cmp.Or(err, v.mayGive(role), rules.applyTo(&member.Rules)); err != nil {
			return "", "", err
		}
		member.Role = cmp.Or(role, member.Role)
		return member.ID, describeMember(member), tx.UpdateMember(ctx, member)
	})
}

// RemoveMember ends all of a person's access. Their tokens are revoked and their triggers and connections removed, so that a later invitation does not revive them.
func (s *Service) RemoveMember(ctx context.Context, by auth.Caller, ref, memberRef string) error {
	return s.change(ctx, by, ref, store.RoleMember, "member.remove", func(tx store.Tx, v visit) (string, string, error) {
		member, err := v.changeable(ctx, tx, by, memberRef)
		if err == nil {
			err = cmp.Or(tx.RevokeTokensOf(ctx, v.ID, member.AccountID, s.Now()), tx.DeleteTriggersSetBy(ctx, v.ID, member.AccountID), tx.DeleteConnectionsIn(ctx, member.AccountID, v.ID))
		}
		if err != nil {
			return "", "", err
		}
		return member.ID, member.Email, tx.DeleteMember(ctx, member.ID)
	})
}
