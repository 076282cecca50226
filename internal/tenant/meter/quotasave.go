package meter

import (
	"context"
	"errors"
	"maps"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// tallyLife is how long the tally of a payer who makes no calls stays in memory at least.
	tallyLife = time.Hour
	// keptTallies is how many there may be before the unused ones go sooner.
	keptTallies = 200_000
)

// Save adds this process's calls to the store, and learns of those of other replicas.
func (q *Quota) Save(ctx context.Context) error {
	q.saving.Lock()
	defer q.saving.Unlock()
	began := q.now()
	batch := q.takeChanged()
	err := q.saveBatch(ctx, batch)
	if q.store.Shared() {
		err = errors.Join(err, q.readNotes(ctx))
	}
	err = errors.Join(err, q.tellOfThresholds(ctx, batch))
	if err == nil {
		q.savedAt = began
	}
	q.sweep()
	return err
}

// saving is the calls of one tally that are being written.
type saving struct {
	tally *tally
	calls int64
}

// accountID is empty where a seat or the installation pays.
func (s *saving) accountID() string {
	if strings.HasPrefix(s.tally.payer.AccountID, store.SeatPrefix) {
		return ""
	}
	return s.tally.payer.AccountID
}

func (q *Quota) saveBatch(ctx context.Context, batch []saving) error {
	if len(batch) == 0 {
		return nil
	}
	err := q.store.WriteQuietly(ctx, func(tx store.Tx) error { return q.write(ctx, tx, batch) })

	q.mu.Lock()
	defer q.mu.Unlock()
	for _, each := range batch {
		if err != nil {
			q.add(each.tally, 0) // It is listed again, for the next time.
			continue
		}
		// Calls that were counted during the write stay unsaved.
		each.tally.stored += each.calls
		each.tally.unsaved -= each.calls
	}
	return err
}

// write leaves out the payers who were erased while their calls waited in memory.
func (q *Quota) write(ctx context.Context, tx store.Tx, batch []saving) error {
	erased, err := tx.ErasedIDs(ctx, q.savedAt, store.NamesOf(batch, (*saving).accountID))
	if err != nil {
		return err
	}
	byMonth := map[Month]store.CallsByPayer{}
	for _, each := range batch {
		if erased[each.accountID()] {
			continue
		}
		month := each.tally.month
		if byMonth[month] == nil {
			byMonth[month] = make(store.CallsByPayer, len(batch))
		}
		byMonth[month][each.tally.payer.String()] = each.calls
	}
	for month, calls := range byMonth {
		if err := q.store.AddMonthlyCalls(ctx, tx, month.String(), calls); err != nil {
			return err
		}
	}
	return nil
}

func (q *Quota) takeChanged() []saving {
	q.mu.Lock()
	defer q.mu.Unlock()
	batch := make([]saving, 0, len(q.changed))
	for _, t := range q.changed {
		t.listed = false
		if t.unsaved != 0 || t.isPastUntold(100) {
			batch = append(batch, saving{tally: t, calls: t.unsaved})
		}
	}
	q.changed = nil
	return batch
}

// readNotes brings the tallies up to date with what every replica has saved.
func (q *Quota) readNotes(ctx context.Context) error {
	notes, complete, err := q.store.UsageNotesAfter(ctx, q.lastNote)
	if err != nil {
		return err
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if !complete {
		// Any tally may be behind. One that is listed gets its count with its own next note.
		maps.DeleteFunc(q.tallies, func(_ tallyKey, t *tally) bool { return !t.listed })
		q.lastNote = 0
	}
	for _, note := range notes {
		q.lastNote = note.Number
		start, _ := time.Parse(monthLayout, note.Month) // Only saveBatch names one.
		for payer, calls := range note.Calls {
			key := tallyKey{payer: payerNamed(payer), month: MonthOf(start)}
			// A tally is made if there is none, or else a load that is under way could bring an older count.
			if q.tallies[key] == nil {
				q.tallies[key] = &tally{tallyKey: key}
			}
			q.tallies[key].stored = calls
		}
	}
	return nil
}

// sweep forgets the tallies that have not been used since the last sweep, when one is due.
func (q *Quota) sweep() {
	q.mu.Lock()
	defer q.mu.Unlock()
	now := q.now()
	if now.Sub(q.sweptAt) < tallyLife && len(q.tallies) <= keptTallies {
		return
	}
	q.sweptAt = now
	for key, t := range q.tallies {
		if !t.used && !t.listed {
			delete(q.tallies, key)
		}
		t.used = false
	}
}
