package store

import (
	"encoding/json"
	"time"
)

const (
	// callsPerBatch keeps a row small enough to unpack for one page.
	callsPerBatch = 1000
	// batchParts is among how many batches a workspace's members are divided. A search for one member's calls reads
	// only their part, and the calls are added up part by part. Parts are stored, so the number must not change.
	batchParts = 16

	secondsPerHour = int64(time.Hour / time.Second)
)

// callBatch is one stored row: calls that were made in one workspace, within one hour.
// A row for each call, or for each member, would cost too much.
type callBatch struct {
	batchKey
	// member is set in a batch of an older version, all of whose calls are one member's.
	member string
	// firstAt and lastAt are in Unix milliseconds.
	firstAt, lastAt int64
	// unsummedID is set until the batch has been added to the totals.
	unsummedID string
	// packed is the three lists below as JSON.
	packed string
	// Kinds has what many calls share: the tool, server, token id and outcome.
	Kinds   [][4]string `json:"kinds"`
	Members []string    `json:"members"`
	// Calls has, for each call, its index in Kinds, its milliseconds after firstAt, its sequence, its duration, and its
	// index in Members.
	Calls [][5]int64 `json:"calls"`

	// kindIndex and memberIndex find a place in the lists while a batch is filled.
	kindIndex   map[[4]string]int64
	memberIndex map[string]int64
}

// The places in an item of callBatch.Kinds.
const (
	kindTool = iota
	kindServer
	kindTokenID
	kindOutcome
)

// The places in an item of callBatch.Calls.
const (
	callKind = iota
	callOffset
	callSequence
	callMicros
	callMember
)

// batchKey is what the calls of one batch have in common.
type batchKey struct {
	workspaceID string
	part        int
	// hour counts from the Unix epoch.
	hour int64
}

func batchKeyOf(c *Call) batchKey {
	return batchKey{workspaceID: c.WorkspaceID, part: partOf(c.Member), hour: c.At.Unix() / secondsPerHour}
}

func partOf(member string) int { return int(hashOf(member) % batchParts) }

func (b *callBatch) columns() columns {
	return columns{
		{"workspace_id", &b.workspaceID},
		{"member", &b.member},
		{"first_at", &b.firstAt},
		{"last_at", &b.lastAt},
		{"packed", &b.packed},
		{"part", &b.part},
		{"unsummed_id", orNull{&b.unsummedID}},
	}
}

var batchColumns = new(callBatch).columns().names()

func newBatch(key batchKey, firstAt time.Time) callBatch {
	return callBatch{
		batchKey:    key,
		firstAt:     firstAt.UnixMilli(),
		unsummedID:  NewID(),
		kindIndex:   map[[4]string]int64{},
		memberIndex: map[string]int64{},
	}
}

// takes reports whether the batch has room for a call, and the call is not older than its first.
func (b *callBatch) takes(c *Call) bool {
	return len(b.Calls) < callsPerBatch && c.At.UnixMilli() >= b.firstAt
}

func (b *callBatch) add(c *Call) {
	kind := [4]string{
		kindTool:    c.Tool,
		kindServer:  c.Server,
		kindTokenID: c.TokenID,
		kindOutcome: c.Outcome,
	}
	at := c.At.UnixMilli()
	b.lastAt = max(b.lastAt, at)
	b.Calls = append(b.Calls, [5]int64{
		callKind:     placeIn(&b.Kinds, b.kindIndex, kind),
		callOffset:   at - b.firstAt,
		callSequence: c.Sequence,
		callMicros:   c.Micros,
		callMember:   placeIn(&b.Members, b.memberIndex, c.Member),
	})
}

// placeIn returns where a list has a value, and adds the value if it is new.
func placeIn[T comparable](list *[]T, index map[T]int64, value T) int64 {
	place, known := index[value]
	if !known {
		place = int64(len(*list))
		index[value] = place
		*list = append(*list, value)
	}
	return place
}

func (b *callBatch) pack() {
	packed, _ := json.Marshal(b) // Texts and numbers always encode.
	b.packed = string(packed)
}

func (b *callBatch) unpack(visit func(Call)) error {
	b.Members = []string{b.member} // It stays so in a batch of an older version.
	if err := json.Unmarshal([]byte(b.packed), b); err != nil {
		return err
	}
	for _, call := range b.Calls {
		kind := b.Kinds[call[callKind]]
		visit(Call{
			WorkspaceID: b.workspaceID,
			At:          time.UnixMilli(b.firstAt + call[callOffset]).UTC(),
			Sequence:    call[callSequence],
			Tool:        kind[kindTool],
			Server:      kind[kindServer],
			Member:      b.Members[call[callMember]],
			TokenID:     kind[kindTokenID],
			Micros:      call[callMicros],
			Outcome:     kind[kindOutcome],
		})
	}
	return nil
}
