package catalog

import (
	"errors"
	"net/http"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// maxBarrenPages is how many pages in a row may bring nothing new before a server counts as never advancing.
const maxBarrenPages = 16

// pager follows the cursors of one list. MCP, Pagination: a cursor is opaque, and only its absence ends the list.
//
// An empty cursor is followed like any other. But some servers write one for "no more", and answer it with the first
// page again, or with an error. So a list also ends where it begins to repeat itself.
type pager struct {
	kind Kind
	// cursor asks for the next page. It is nil before the first.
	cursor wire.Raw
	ended  bool

	// followed holds the cursors that have been sent, and names the items of the earlier pages.
	followed map[string]bool
	names    map[string]bool
	barren   int
}

func newPager(kind Kind) *pager {
	return &pager{kind: kind, followed: map[string]bool{}, names: map[string]bool{}}
}

func (p *pager) params() wire.Object {
	if p.cursor == nil {
		return wire.Object{}
	}
	return wire.Object{wire.Field("cursor", p.cursor)}
}

// meansEnd reports whether a refusal only says that there is no such list, or no further page.
func (p *pager) meansEnd(response wire.Message, err error) bool {
	if response.Error != nil && response.Error.Code == wire.CodeMethodNotFound {
		return true
	}
	refused := response.Error != nil || errors.Is(err, upstream.StatusError(http.StatusBadRequest))
	sentEmptyCursor := p.cursor != nil && p.cursor.Text() == ""
	return refused && sentEmptyCursor
}

// take returns those definitions of a page that no earlier page had, and moves on to the next.
func (p *pager) take(response wire.Message) ([]wire.Raw, error) {
	definitions, err := p.definitionsIn(response)
	if err != nil {
		return nil, err
	}
	nameOf := func(definition wire.Raw) string { return definition.At(kinds[p.kind].key).Text() }
	fresh := slices.DeleteFunc(definitions, func(definition wire.Raw) bool { return p.names[nameOf(definition)] })
	for _, definition := range fresh {
		p.names[nameOf(definition)] = true
	}
	if len(fresh) > 0 {
		p.barren = 0
	} else {
		p.barren++
	}

	p.cursor = response.Result.Get("nextCursor")
	repeats := len(fresh) == 0 && p.followed[string(p.cursor)]
	p.ended = p.cursor.IsNull() || repeats || p.barren >= maxBarrenPages
	p.followed[string(p.cursor)] = true
	return fresh, nil
}

// definitionsIn returns the items of one page. Servers written in Go send an empty list as null.
func (p *pager) definitionsIn(response wire.Message) ([]wire.Raw, error) {
	method := kinds[p.kind].method
	if response.Error != nil {
		return nil, upstream.Problemf("refused %s: %s", method, response.Error.Message)
	}
	page := response.Result.Get(p.kind.Field())
	if !page.IsArray() && string(page) != "null" {
		return nil, upstream.Problemf("answered %s without a list", method)
	}
	return page.Array(), nil
}
