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
	// Timezone is the one that Cron is read in. Empty means UTC.
	Cron, Timezone string
	// Input is the JSON object that each scheduled run gets.
	Input wire.Raw
}

func (r TriggerRequest) check() error {
	hasInput := !r.Input.IsNull()
	hasPartsOfSchedule := r.Timezone != "" || hasInput
	switch {
	case r.Cron == "" && hasPartsOfSchedule:
		return fault.New(fault.Invalid, "timezone and input go with cron. A webhook's input is the body of its request")
	case hasInput && !r.Input.IsObject():
		return fault.New(fault.Invalid, "input must be an object")
	}
	return nil
}

// AddTrigger has a linked function or skill run as the caller.
// For a webhook it also returns the secret, which nobody is shown again.
func (s *Service) AddTrigger(
	ctx context.Context, by auth.Caller, ref, linkRef string, wanted TriggerRequest,
) (added store.Trigger, secret string, _ error) {
	err := s.changeLink(ctx, by, ref, linkRef, "trigger.add", func(tx store.Tx, link store.Link) (err error) {
		if err := checkRoomForTrigger(ctx, tx, link); err != nil {
			return err
		}
		if err := wanted.check(); err != nil {
			return err
		}

		added = store.Trigger{
			ID:         store.NewID(),
			LinkID:     link.ID,
			SetBy:      by.Person.ID,
			SetByEmail: by.Person.Email,
			Input:      "{}",
			CreatedAt:  s.Now(),
		}
		if wanted.Input.IsObject() {
			added.Input = string(wanted.Input)
		}
		if wanted.Cron == "" {
			secret = newWebhookSecret()
		} else {
			added.Cron = wanted.Cron
			added.Timezone = cmp.Or(wanted.Timezone, "UTC")
			added.NextAt, err = schedule.Next(added.Cron, added.Timezone, s.Now())
			if err != nil {
				return err
			}
		}
		// A schedule's empty secret is sealed too, since rotating the master key opens every row.
		added.Sealed = s.triggerSecrets.Seal([]byte(secret), added.ID)
		return tx.AddTrigger(ctx, added)
	})
	return added, secret, err
}

// checkRoomForTrigger refuses a link that can have no trigger, or no further one.
func checkRoomForTrigger(ctx context.Context, tx store.Tx, link store.Link) error {
	existing, err := tx.Triggers(ctx, link.ID)
	switch {
	case err != nil:
		return err
	case !link.Server.Hosted():
		return fault.New(fault.Invalid, "Only a skill or a function can have triggers")
	case len(existing) >= triggersPerLink:
		return fault.New(fault.Conflict, "It has %d triggers already. Remove one first", triggersPerLink)
	}
	return nil
}

// newWebhookSecret returns "whsec_" and random bytes in base64. A master key has just that form.
func newWebhookSecret() string { return "whsec_" + keyring.NewMasterKey() }

// TriggerSecret returns what a webhook's requests must be signed with.
func (s *Service) TriggerSecret(t store.Trigger) (string, error) {
	secret, err := s.triggerSecrets.Open(t.Sealed, t.ID)
	return string(secret), err
}

// Triggers lists a link's triggers, for a manager.
func (s *Service) Triggers(ctx context.Context, by auth.Caller, ref, linkRef string) ([]store.Trigger, error) {
	link, err := s.ManagedLink(ctx, by, ref, linkRef)
	if err != nil {
		return nil, err
	}
	return s.Store.Triggers(ctx, link.ID)
}

// RemoveTrigger removes one of a link's triggers.
func (s *Service) RemoveTrigger(ctx context.Context, by auth.Caller, ref, linkRef, id string) error {
	return s.changeLink(ctx, by, ref, linkRef, "trigger.remove", func(tx store.Tx, link store.Link) error {
		err := tx.DeleteTrigger(ctx, link.ID, id)
		return orMissing(err, fault.New(fault.NotFound, "Trigger not found"))
	})
}
