package workspace

import (
	"cmp"
	"context"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace/schedule"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const triggersPerLink = 10

// TriggerRequest asks for a schedule or, with no Cron, a webhook.
type TriggerRequest struct {
	Cron, Timezone string
	Input          wire.Raw
}

// AddTrigger has a linked function or skill run as the caller. A webhook's secret is returned here and nowhere else.
func (s *Service) AddTrigger(ctx context.Context, by auth.Caller, ref, linkRef string, wanted TriggerRequest) (added store.Trigger, secret string, _ error) {
	err := s.changeLink(ctx, by, ref, linkRef, "trigger.add", func(tx store.Tx, link store.Link) (err error) {
		added = store.Trigger{ID: store.NewID(), LinkID: link.ID, SetBy: by.Person.ID, SetByEmail: by.Person.Email, Input: "{}", CreatedAt: s.Now()}
		switch existing, err := tx.Triggers(ctx, link.ID); {
		case err != nil:
			return err
		case !link.Server.Hosted():
			return fault.New(fault.Invalid, "Only a skill or a function can have triggers")
		case len(existing) >= triggersPerLink:
			return fault.New(fault.Conflict, "It has %d triggers already. Remove one first", triggersPerLink)
		case wanted.Cron == "" && (wanted.Timezone != "" || !wanted.Input.IsNull()):
			return fault.New(fault.Invalid, "timezone and input go with cron. A webhook's input is the body of its request")
		case !wanted.Input.IsNull() && !wanted.Input.IsObject():
			return fault.New(fault.Invalid, "input must be an object")
		case wanted.Input.IsObject():
			added.Input = string(wanted.Input)
		}
		if wanted.Cron == "" {
			secret = "whsec_" + keyring.NewMasterKey()
		} else {
			added.Cron, added.Timezone = wanted.Cron, cmp.Or(wanted.Timezone, "UTC")
			added.NextAt, err = schedule.Next(added.Cron, added.Timezone, s.Now())
		}
		if added.Sealed = s.triggerSecrets.Seal([]byte(secret), added.ID); err != nil {
			return err
		}
		return tx.AddTrigger(ctx, added)
	})
	return added, secret, err
}

// TriggerSecret returns what a webhook's requests must be signed with.
func (s *Service) TriggerSecret(t store.Trigger) (string, error) {
	secret, err := s.triggerSecrets.Open(t.Sealed, t.ID)
	return string(secret), err
}

// Triggers lists a link's.
func (s *Service) Triggers(ctx context.Context, by auth.Caller, ref, linkRef string) ([]store.Trigger, error) {
	link, err := s.currentLink(ctx, by, ref, linkRef, store.RoleAdmin)
	if err != nil {
		return nil, err
	}
	return s.Store.Triggers(ctx, link.ID)
}

// RemoveTrigger removes one of a link's.
func (s *Service) RemoveTrigger(ctx context.Context, by auth.Caller, ref, linkRef, id string) error {
	return s.changeLink(ctx, by, ref, linkRef, "trigger.remove", func(tx store.Tx, link store.Link) error {
		return orMissing(tx.DeleteTrigger(ctx, link.ID, id), fault.New(fault.NotFound, "Trigger not found"))
	})
}
