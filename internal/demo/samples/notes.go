package samples

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"
)

const (
	maxNotes     = 1000
	maxNoteBytes = 4096
	maxTags      = 10
	maxTagBytes  = 40
	defaultLimit = 20
	maxLimit     = 100
)

// Notes returns a server that keeps one notebook, in memory, for all its callers.
func Notes() *mcp.Server {
	book := &notebook{}
	server := newServer("notes", "Notes",
		"A shared notebook. Save what is worth remembering with add_note, and look with search_notes before "+
			"asking the user again. Everyone on this server sees the same notes, and they are lost when it stops.")
	mcp.AddTool(server, &mcp.Tool{
		Name:        "add_note",
		Title:       "Add a note",
		Description: "Save a note, with optional tags.",
		Annotations: &mcp.ToolAnnotations{DestructiveHint: new(false), OpenWorldHint: new(false)},
	}, book.add)
	mcp.AddTool(server, &mcp.Tool{
		Name:        "list_notes",
		Title:       "List notes",
		Description: "List notes, newest first, optionally only those with a tag.",
		Annotations: readOnly(),
	}, book.list)
	mcp.AddTool(server, &mcp.Tool{
		Name:        "search_notes",
		Title:       "Search notes",
		Description: "Find the notes whose text or tags contain every word of a query, newest first.",
		Annotations: readOnly(),
	}, book.search)
	mcp.AddTool(server, &mcp.Tool{
		Name:        "delete_note",
		Title:       "Delete a note",
		Description: "Delete a note for good, and return it.",
		Annotations: &mcp.ToolAnnotations{DestructiveHint: new(true), IdempotentHint: true, OpenWorldHint: new(false)},
	}, book.remove)
	return server
}

type notebook struct {
	mu     sync.Mutex // Guards the fields below.
	notes  []note     // Oldest first.
	lastID int
}

type note struct {
	ID        int      `json:"id"`
	Text      string   `json:"text"`
	Tags      []string `json:"tags,omitempty"`
	CreatedAt string   `json:"created_at" jsonschema:"RFC 3339, in UTC"`
}

func (n note) hasTag(wanted string) bool {
	return slices.ContainsFunc(n.Tags, func(tag string) bool { return strings.EqualFold(tag, wanted) })
}

// containsAll reports whether each of the words, which are in lower case, is in the note's text or tags.
func (n note) containsAll(words []string) bool {
	content := strings.ToLower(n.Text + " " + strings.Join(n.Tags, " "))
	for _, word := range words {
		if !strings.Contains(content, word) {
			return false
		}
	}
	return true
}

type addInput struct {
	Text string   `json:"text" jsonschema:"what to remember, up to 4096 bytes"`
	Tags []string `json:"tags,omitempty" jsonschema:"up to 10 short labels"`
}

func (in addInput) check() error {
	badTag := func(tag string) bool { return tag == "" || len(tag) > maxTagBytes }
	switch {
	case strings.TrimSpace(in.Text) == "":
		return errors.New("text is empty")
	case len(in.Text) > maxNoteBytes:
		return fmt.Errorf("text is longer than %d bytes; split it into several notes", maxNoteBytes)
	case len(in.Tags) > maxTags || slices.ContainsFunc(in.Tags, badTag):
		return fmt.Errorf("give at most %d tags, each of 1 to %d bytes", maxTags, maxTagBytes)
	}
	return nil
}

func (b *notebook) add(_ context.Context, _ *mcp.CallToolRequest, in addInput) (*mcp.CallToolResult, note, error) {
	if err := in.check(); err != nil {
		return nil, note{}, err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.notes) >= maxNotes {
		return nil, note{}, fmt.Errorf("the notebook is full at %d notes; delete one first", maxNotes)
	}
	b.lastID++
	added := note{
		ID:        b.lastID,
		Text:      in.Text,
		Tags:      in.Tags,
		CreatedAt: time.Now().UTC().Format(time.RFC3339),
	}
	b.notes = append(b.notes, added)
	return nil, added, nil
}

type paging struct {
	Limit  int `json:"limit,omitempty" jsonschema:"how many notes to return, 1 to 100; default 20"`
	Offset int `json:"offset,omitempty" jsonschema:"how many of the newest matches to skip"`
}

type notePage struct {
	Notes []note `json:"notes"`
	Total int    `json:"total" jsonschema:"how many notes match, on all pages"`
}

type listInput struct {
	Tag string `json:"tag,omitempty" jsonschema:"only notes with this tag, in any case"`
	paging
}

func (b *notebook) list(
	_ context.Context, _ *mcp.CallToolRequest, in listInput,
) (*mcp.CallToolResult, notePage, error) {
	page, err := b.find(in.paging, func(n note) bool { return in.Tag == "" || n.hasTag(in.Tag) })
	return nil, page, err
}

type searchInput struct {
	Query string `json:"query" jsonschema:"words to look for, in any order and any case"`
	paging
}

func (b *notebook) search(
	_ context.Context, _ *mcp.CallToolRequest, in searchInput,
) (*mcp.CallToolResult, notePage, error) {
	words := strings.Fields(strings.ToLower(in.Query))
	if len(words) == 0 || len(in.Query) > maxNoteBytes {
		return nil, notePage{}, fmt.Errorf("query must have a word, and at most %d bytes", maxNoteBytes)
	}
	page, err := b.find(in.paging, func(n note) bool { return n.containsAll(words) })
	return nil, page, err
}

// find returns one page of the notes that match, newest first.
func (b *notebook) find(p paging, matches func(note) bool) (notePage, error) {
	limit := cmp.Or(p.Limit, defaultLimit)
	if limit < 1 || limit > maxLimit || p.Offset < 0 {
		return notePage{}, fmt.Errorf("limit must be 1 to %d, and offset 0 or more", maxLimit)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	page := notePage{Notes: []note{}}
	for _, n := range slices.Backward(b.notes) {
		if !matches(n) {
			continue
		}
		if page.Total >= p.Offset && len(page.Notes) < limit {
			page.Notes = append(page.Notes, n)
		}
		page.Total++
	}
	return page, nil
}

type deleteInput struct {
	ID int `json:"id" jsonschema:"the id that add_note, list_notes or search_notes gave"`
}

func (b *notebook) remove(
	_ context.Context, _ *mcp.CallToolRequest, in deleteInput,
) (*mcp.CallToolResult, note, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	i := slices.IndexFunc(b.notes, func(n note) bool { return n.ID == in.ID })
	if i < 0 {
		return nil, note{}, fmt.Errorf("there is no note %d; list_notes shows the ids", in.ID)
	}
	deleted := b.notes[i]
	b.notes = slices.Delete(b.notes, i, i+1)
	return nil, deleted, nil
}
