package store

import (
	"context"
	"strconv"
	"strings"
)

const (
	// loggedChanges is how many writes a replica can miss, and still keep its caches.
	loggedChanges = 1024
	// allTopics is how the log spells a write that touches everything.
	allTopics = "*"
)

// loggedChange is one write, as other replicas learn of it.
type loggedChange struct {
	counter int64
	id      string
	topics  string
}

func (c *loggedChange) columns() columns {
	return columns{
		{"counter", &c.counter},
		{"id", &c.id},
		{"topics", &c.topics},
	}
}

// logChange moves the counter on, and notes what for. It is a write's last statement on Postgres.
func (tx Tx) logChange(ctx context.Context) error {
	_, err := tx.uncached().exec(ctx, `WITH counted AS (UPDATE changes SET counter = counter + 1 RETURNING counter),
		pruned AS (DELETE FROM change_log WHERE counter <= (SELECT counter FROM counted) - $3)
		INSERT INTO change_log (counter, id, topics) SELECT counter, $1, $2 FROM counted
		ON CONFLICT (counter) DO UPDATE SET id = excluded.id, topics = excluded.topics`,
		NewID(), tx.touched.text(), loggedChanges)
	return err
}

func (t *touched) text() string {
	if t.everything {
		return allTopics
	}
	numbers := make([]string, len(t.topics))
	for i, topic := range t.topics {
		numbers[i] = strconv.FormatUint(uint64(topic), 16)
	}
	return strings.Join(numbers, " ")
}

// addText undoes text. What it cannot read, such as a newer version's kind of topic, touches everything.
func (t *touched) addText(text string) {
	for field := range strings.FieldsSeq(text) {
		number, err := strconv.ParseUint(field, 16, 64)
		if err != nil || Topic(number).kind() >= topicKinds {
			t.everything = true
			return
		}
		t.add(Topic(number))
	}
}

// changesAfter returns what the writes after seen have touched, up to the one with this counter, and that one.
//
// If the log does not lead from one to the other, they touched everything. That is so after a restore or a failover,
// and for the writes of an older version.
func (s *Store) changesAfter(ctx context.Context, seen loggedChange, counter int64) (touched, loggedChange, error) {
	logged, err := all[loggedChange](ctx, s.Reader, `SELECT counter, id, topics FROM change_log
		WHERE counter BETWEEN $1 AND $2 ORDER BY counter`, min(seen.counter, counter), counter)
	latest := loggedChange{counter: counter}
	if err != nil || len(logged) == 0 {
		return touched{everything: true}, latest, err
	}
	if last := logged[len(logged)-1]; last.counter == counter {
		latest.id = last.id
	}

	unbroken := int64(len(logged)) == counter-seen.counter+1 && logged[0].id == seen.id
	changed := touched{everything: !unbroken}
	for _, change := range logged[1:] {
		changed.addText(change.topics)
	}
	return changed, latest, nil
}
