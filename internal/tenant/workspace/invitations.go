package workspace

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const invitationPrefix = "inv_"

// Invitation is an invited member with their code. Only the code's hash is stored, so it cannot be shown again.
type Invitation struct {
	store.Member
	Code string
}

// Invite asks a person in. An empty role means member.
// Inviting someone again who has not joined gives them a new code in place of the old.
func (s *Service) Invite(
	ctx context.Context, by auth.Caller, ref, email string, role store.Role, rules RulesEdit,
) (invited Invitation, _ error) {
	code := auth.NewSecret(invitationPrefix)
	now := s.Now()
	err := s.change(ctx, by, ref, store.RoleAdmin, "member.invite", func(tx store.Tx, v visit) (audit.Subject, error) {
		email, err := emailaddr.Parse(email)
		if err != nil {
			return audit.Subject{}, err
		}
		if err := v.mayGive(role); err != nil {
			return audit.Subject{}, err
		}
		member, isNew, err := v.invitee(ctx, tx, email, now)
		if err != nil {
			return audit.Subject{}, err
		}

		member.Role = cmp.Or(role, store.RoleMember)
		member.CodeHash = code.Hash
		member.CodeExpiresAt = now.Add(s.InvitationLifetime)
		if err := rules.applyTo(&member.Rules); err != nil {
			return audit.Subject{}, err
		}
		invited = Invitation{Member: member, Code: code.Text}
		if isNew {
			return memberSubject(member), tx.AddMember(ctx, member)
		}
		return memberSubject(member), tx.UpdateMember(ctx, member)
	})
	return invited, err
}

// invitee returns the row that a person's invitation goes into: the one they have, or a new one that is not yet stored.
func (v visit) invitee(
	ctx context.Context, tx store.Tx, email string, now time.Time,
) (_ store.Member, isNew bool, _ error) {
	person, err := tx.EnsureAccount(ctx, email, now)
	if err != nil {
		return store.Member{}, false, err
	}
	earlier, err := tx.Member(ctx, v.ID, person.ID)
	if errors.Is(err, store.ErrNotFound) {
		fresh := store.Member{
			ID:          store.NewID(),
			WorkspaceID: v.ID,
			AccountID:   person.ID,
			Email:       email,
			CreatedAt:   now,
		}
		return fresh, true, nil
	}
	if err != nil {
		return store.Member{}, false, err
	}

	// The new invitation withdraws the earlier one, which only someone who could have made it may do.
	if err := v.mayGive(earlier.Role); err != nil {
		return store.Member{}, false, err
	}
	if earlier.Joined() {
		return store.Member{}, false, fault.New(fault.Conflict, "%s is already a member of this workspace", email)
	}
	return earlier, false, nil
}

// Accept uses up an invitation's code. The invited person joins, and gets a token of their own.
func (s *Service) Accept(
	ctx context.Context, by auth.Caller, code string,
) (issued IssuedToken, role store.Role, _ error) {
	limits, err := s.planOf(ctx, by.Account())
	if err != nil {
		return issued, role, err
	}
	err = s.Change(ctx, by, "member.join", func(tx store.Tx) (audit.Subject, error) {
		member, err := s.invitedWith(ctx, tx, by, code)
		if err != nil {
			return audit.Subject{}, err
		}
		role = member.Role
		member.CodeHash = ""
		if !member.Joined() { // They may have joined already, by signing in.
			member.JoinedAt = s.Now()
		}
		if err := tx.UpdateMember(ctx, member); err != nil {
			return audit.Subject{}, err
		}

		workspace, err := tx.Workspace(ctx, member.WorkspaceID)
		if err != nil {
			return audit.Subject{}, err
		}
		if err := s.checkRoomForToken(ctx, tx, member.AccountID, limits, fault.Forbidden); err != nil {
			return audit.Subject{}, err
		}
		issued, err = s.addToken(ctx, tx, workspace, store.Token{PersonID: member.AccountID, Name: member.Email})
		return memberSubject(member), err
	})
	return issued, role, err
}

// invitedWith finds the invitation that has this code. It must be the caller's own, and must not have expired.
func (s *Service) invitedWith(ctx context.Context, tx store.Tx, by auth.Caller, code string) (store.Member, error) {
	member, err := tx.MemberByCode(ctx, auth.Hash(code))
	switch {
	case errors.Is(err, store.ErrNotFound):
		return store.Member{}, fault.New(fault.NotFound, "Invitation not found. It may have been used or withdrawn")
	case err != nil:
		return store.Member{}, err
	case member.AccountID != by.Person.ID:
		return store.Member{}, fault.New(fault.Forbidden,
			"This invitation is for another person, who must accept it themselves")
	case !member.Invited(s.Now()):
		return store.Member{}, fault.New(fault.Gone, "This invitation has expired. Ask for a new one")
	}
	return member, nil
}

// JoinIfInvited takes a sign-in at the workspace's URL as accepting an open invitation.
// The invitation's code can still be used afterwards, to get a token.
func (s *Service) JoinIfInvited(ctx context.Context, by auth.Caller, w *Snapshot) error {
	if !by.SignedIn() {
		return nil
	}
	return s.takeUpInvitation(ctx, by, w)
}

// errJoinedMeanwhile rolls back a joining that another request has done first, so that the audit log has it once.
var errJoinedMeanwhile = errors.New("another request has done it")

// takeUpInvitation makes the caller a member if they have an open invitation, and otherwise does nothing.
func (s *Service) takeUpInvitation(ctx context.Context, by auth.Caller, w *Snapshot) error {
	known := w.members[by.Person.ID]
	if known.Joined() || !known.Invited(s.Now()) {
		return nil
	}
	err := s.Change(ctx, by, "member.join", func(tx store.Tx) (audit.Subject, error) {
		member, err := tx.Member(ctx, w.ID, by.Person.ID)
		if err != nil {
			return audit.Subject{}, orMissing(err, fault.New(fault.Forbidden, "The invitation was withdrawn"))
		}
		if member.Joined() {
			return audit.Subject{}, errJoinedMeanwhile
		}
		member.JoinedAt = s.Now()
		return memberSubject(member), tx.UpdateMember(ctx, member)
	})
	if errors.Is(err, errJoinedMeanwhile) {
		return nil
	}
	return err
}
