package store

import (
	"context"
	"time"
)

// Trigger runs a linked skill or function: on a schedule or, if it has none, when its webhook is called.
type Trigger struct {
	ID     string
	LinkID string
	// SetBy is the account that it runs as, or empty for the admin key.
	SetBy string
	// Cron and Timezone are empty for a webhook.
	Cron, Timezone string
	// Input is the JSON object that a scheduled run gets.
	Input string
	// Sealed is the secret that a webhook's requests are signed with.
	Sealed string
	// NextAt is when a schedule fires next. It is zero for a webhook.
	NextAt    time.Time
	CreatedAt time.Time

	// The fields below are read from other tables. Storing the trigger does not store them.
	WorkspaceID, ServerID, Prefix, SetByEmail string
	// OwnerID is the workspace's owner, or empty.
	OwnerID string
}

// stored lists the columns of the table triggers.
func (t *Trigger) stored() columns {
	return columns{
		{"id", &t.ID},
		{"link_id", &t.LinkID},
		{"set_by", orNull{&t.SetBy}},
		{"cron", &t.Cron},
		{"timezone", &t.Timezone},
		{"input", &t.Input},
		{"sealed", &t.Sealed},
		{"next_at", millis{&t.NextAt}},
		{"created_at", millis{&t.CreatedAt}},
	}
}

// joined lists what is read from other tables.
func (t *Trigger) joined() columns {
	return columns{
		{"workspace_id", &t.WorkspaceID},
		{"server_id", &t.ServerID},
		{"prefix", &t.Prefix},
		{"(SELECT email FROM accounts WHERE accounts.id = set_by)", orNull{&t.SetByEmail}},
		{"owner_id", orNull{&t.OwnerID}},
	}
}

func (t *Trigger) columns() columns { return append(t.stored(), t.joined()...) }

var selectTriggers = `SELECT ` + new(Trigger).stored().namesIn("triggers") + `, ` + new(Trigger).joined().names() + `
	FROM triggers JOIN links ON links.id = link_id JOIN workspaces ON workspaces.id = workspace_id `

// Topics returns what the trigger rests on. It goes when its link, its server or its workspace does.
func (t *Trigger) Topics() []Topic {
	return []Topic{OfRow(t.ID), OfRow(t.ServerID), OfWorkspace(t.WorkspaceID)}
}

// Trigger finds a trigger by its id.
func (r Reader) Trigger(ctx context.Context, id string) (Trigger, error) {
	return one[Trigger](ctx, r, selectTriggers+`WHERE triggers.id = $1`, id)
}

// EachTriggerID visits the id of every trigger.
func (r Reader) EachTriggerID(ctx context.Context, visit func(string)) error {
	return r.eachText(ctx, visit, `SELECT id FROM triggers`)
}

// Triggers lists a link's triggers, oldest first.
func (r Reader) Triggers(ctx context.Context, linkID string) ([]Trigger, error) {
	return all[Trigger](ctx, r, selectTriggers+`WHERE link_id = $1 ORDER BY triggers.id`, linkID)
}

// DueTriggers lists the schedules whose time has come. Owners take turns, each with their longest overdue first,
// so that one owner's backlog cannot fill the list.
func (r Reader) DueTriggers(ctx context.Context, now time.Time, limit int) ([]Trigger, error) {
	return all[Trigger](ctx, r, selectTriggers+`WHERE next_at <= $1
		ORDER BY ROW_NUMBER() OVER (PARTITION BY COALESCE(owner_id, workspace_id) ORDER BY next_at), next_at`+
		Page{Limit: limit}.clause(), millis{&now})
}

// AddTrigger stores a new trigger.
func (tx Tx) AddTrigger(ctx context.Context, t Trigger) error {
	return tx.about(NewTriggers).insert(ctx, "triggers", t.stored())
}

// DeleteTrigger removes a link's trigger.
func (tx Tx) DeleteTrigger(ctx context.Context, linkID, id string) error {
	return tx.about(OfRow(id)).execOne(ctx, `DELETE FROM triggers WHERE link_id = $1 AND id = $2`, linkID, id)
}

// DeleteTriggersSetBy removes a person's triggers in a workspace.
func (tx Tx) DeleteTriggersSetBy(ctx context.Context, workspaceID, accountID string) error {
	_, err := tx.about(OfWorkspace(workspaceID)).exec(ctx, `DELETE FROM triggers
		WHERE set_by = $2 AND link_id IN (SELECT id FROM links WHERE workspace_id = $1)`, workspaceID, accountID)
	return err
}

// ClaimFiring moves a trigger on to its next time. Only the first to try succeeds.
func (tx Tx) ClaimFiring(ctx context.Context, t Trigger, next time.Time) (claimed bool, _ error) {
	moved, err := tx.exec(ctx, `UPDATE triggers SET next_at = $3
		WHERE id = $1 AND next_at = $2`, t.ID, millis{&t.NextAt}, millis{&next})
	return moved > 0, err
}

// Delivered reports whether a request with this webhook id has started a run.
func (r Reader) Delivered(ctx context.Context, triggerID, webhookID string) (bool, error) {
	return r.exists(ctx, `SELECT 1 FROM deliveries WHERE trigger_id = $1 AND webhook_id = $2`, triggerID, webhookID)
}

// ClaimDelivery notes a webhook's id. Only the first to bring it succeeds.
func (tx Tx) ClaimDelivery(ctx context.Context, triggerID, webhookID string, now time.Time) (claimed bool, _ error) {
	added, err := tx.exec(ctx, `INSERT INTO deliveries (trigger_id, webhook_id, at) VALUES ($1, $2, $3)
		ON CONFLICT DO NOTHING`, triggerID, webhookID, millis{&now})
	return added > 0, err
}

// PruneDeliveries forgets the webhook ids from before a time.
func (tx Tx) PruneDeliveries(ctx context.Context, before time.Time) error {
	_, err := tx.exec(ctx, `DELETE FROM deliveries WHERE at < $1`, millis{&before})
	return err
}
