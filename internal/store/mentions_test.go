package store

import (
	"errors"
	"testing"
)

func TestOnlyTheWholeAddressIsAMention(t *testing.T) {
	for text, want := range map[string]int{
		"ana@example.com":                         1,
		"Ask Ana@Example.COM.":                    1,
		`{"email":"ana@example.com"}`:             1,
		"'ana@example.com', or <ana@example.com>": 2,
		"diana@example.com":                       0,
		"di.ana@example.com":                      0,
		"ana@example.com.au":                      0,
		"ana@example.community":                   0,
	} {
		if got := len(NewAddress("ana@example.com").split(text)) - 1; got != want {
			t.Errorf("%s: got %d mentions, want %d", text, got, want)
		}
	}
}

func TestCallsThatWereReadBeforeAnErasureAreNotAddedUp(t *testing.T) {
	onBoth(t, func(t *testing.T, open opener) {
		const ana = "ana@example.com"
		ctx := t.Context()
		db := open.must(t)
		write(t, db, func(tx Tx) error { return tx.AddCalls(ctx, []Call{{WorkspaceID: "w", At: noon, Member: ana}}) })
		read, err := db.EachUnsummedCall(ctx, "", partOf(ana), func(Call) {})
		succeed(t, "read the calls", err)
		write(t, db, func(tx Tx) error { return tx.ErasePerson(ctx, ana, "") })

		err = db.Write(ctx, func(tx Tx) error { return tx.MarkSummed(ctx, read) })
		if !errors.Is(err, ErrSummedMeanwhile) {
			t.Errorf("got %v, want the calls to be read again", err)
		}
	})
}
