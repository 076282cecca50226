package samples

import (
	"slices"
	"strings"
	"testing"
)

func TestNotesAreFoundNewestFirst(t *testing.T) {
	session := connect(t, Notes())
	call[note](t, session, "add_note", `{"text":"Renew the TLS certificate","tags":["Ops"]}`)
	call[note](t, session, "add_note", `{"text":"Buy milk"}`)
	call[note](t, session, "add_note", `{"text":"Renew the domain","tags":["ops"]}`)
	for _, tc := range []struct {
		tool, arguments string
		ids             []int
		total           int
	}{
		{"list_notes", `{}`, []int{3, 2, 1}, 3},
		{"list_notes", `{"tag":"OPS"}`, []int{3, 1}, 2},
		{"list_notes", `{"limit":1,"offset":1}`, []int{2}, 3},
		{"search_notes", `{"query":"tls RENEW"}`, []int{1}, 1},
		{"search_notes", `{"query":"ops domain"}`, []int{3}, 1},
		{"search_notes", `{"query":"cheese"}`, nil, 0},
	} {
		page := call[notePage](t, session, tc.tool, tc.arguments)
		if !slices.EqualFunc(page.Notes, tc.ids, func(n note, id int) bool { return n.ID == id }) || page.Total != tc.total {
			t.Errorf("%s %s: got %+v, want ids %v of %d", tc.tool, tc.arguments, page, tc.ids, tc.total)
		}
	}
}

func TestDeletedNoteIsGoneAndItsIDIsNotReused(t *testing.T) {
	session := connect(t, Notes())
	call[note](t, session, "add_note", `{"text":"first"}`)
	if got := call[note](t, session, "delete_note", `{"id":1}`); got.Text != "first" {
		t.Errorf("deleted %+v, want the first note", got)
	}
	call[note](t, session, "add_note", `{"text":"second"}`)
	wantToolError(t, session, "delete_note", `{"id":1}`, "no note 1")
}

func TestBadNoteInputIsExplained(t *testing.T) {
	session := connect(t, Notes())
	wantToolError(t, session, "add_note", `{"text":" "}`, "empty")
	wantToolError(t, session, "add_note", `{"text":"`+strings.Repeat("x", maxNoteBytes+1)+`"}`, "4096 bytes")
	wantToolError(t, session, "add_note", `{"text":"a","tags":[""]}`, "10 tags")
	wantToolError(t, session, "list_notes", `{"limit":101}`, "1 to 100")
	wantToolError(t, session, "search_notes", `{"query":" "}`, "must have a word")
}

func TestFullNotebookRefusesRatherThanForgets(t *testing.T) {
	book := &notebook{notes: make([]note, maxNotes)}
	if _, _, err := book.add(t.Context(), nil, addInput{Text: "one more"}); err == nil || len(book.notes) != maxNotes {
		t.Errorf("err = %v with %d notes; want a refusal, and still %d", err, len(book.notes), maxNotes)
	}
}
