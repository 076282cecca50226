package catalog

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/upstream/openapi"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// listing is one reading of one list of one server. It never changes.
type listing struct {
	items  []*Item
	byName map[string]*Item
	// withheld says of each item that is left out why that is.
	withheld []string
	// hasApp is set if one of the tools shows an MCP App.
	hasApp bool
	// isOwn is set for one that differs from the server's shared list.
	isOwn bool
	// api is what the tools of a REST API come from.
	api *openapi.API
}

// read fetches every page of a list.
func (s *Source) read(ctx context.Context, client upstream.Client, kind Kind) (*listing, error) {
	info, err := s.Connect(ctx, client)
	if err != nil {
		return nil, err
	}
	list := &listing{byName: map[string]*Item{}}
	// Some servers have tools and do not say so.
	if kind != Tools && !info.Offers(kinds[kind].capability) {
		return list, nil
	}
	if s.Spec.OpenAPI != "" && !s.Spec.Locked() {
		return s.readOperations(ctx)
	}

	pages := newPager(kind)
	for size := 0; !pages.ended; {
		response, err := s.Do(ctx, upstream.Call{Client: client, Method: kinds[kind].method, Params: pages.params()})
		if pages.meansEnd(response, err) {
			break
		}
		if err != nil {
			return nil, err
		}
		definitions, err := pages.take(response)
		if err != nil {
			return nil, err
		}
		size += response.Size()
		if err := s.checkBounds(kind, size, list.count()+len(definitions)); err != nil {
			return nil, err
		}
		for _, definition := range definitions {
			s.include(list, kind, definition)
		}
	}
	return list, nil
}

// checkBounds refuses a list whose pages so far have too many bytes or items.
func (s *Source) checkBounds(kind Kind, size, items int) error {
	limits := &s.catalog.set.Limits
	switch {
	case size > int(limits.UpstreamMessage):
		return upstream.Problemf("has a list of more than %s (limits.upstream_message)", limits.UpstreamMessage)
	case items > limits.ToolsPerServer:
		return upstream.Problemf("has more than %d %s (limits.tools_per_server)", limits.ToolsPerServer, kind.Field())
	}
	return nil
}

// include adds one definition to a list, or else the reason why it is withheld, and then returns nil.
func (s *Source) include(list *listing, kind Kind, definition wire.Raw) *Item {
	item, err := s.expose(kind, definition)
	if err == nil && list.byName[item.Name] != nil {
		err = errors.New("its name is taken")
	}
	if err != nil {
		name := definition.At(kinds[kind].key).Text()
		list.withheld = append(list.withheld, fmt.Sprintf("%.80q: %s", name, err))
		return nil
	}
	list.items = append(list.items, item)
	list.byName[item.Name] = item
	list.hasApp = list.hasApp || item.showsApp
	return item
}

func (l *listing) count() int { return len(l.items) + len(l.withheld) }

func (l *listing) equal(other *listing) bool {
	if other == nil || l.api != other.api || !slices.Equal(l.withheld, other.withheld) {
		return false
	}
	return slices.EqualFunc(l.items, other.items, func(a, b *Item) bool {
		return a.Own == b.Own && bytes.Equal(a.Definition, b.Definition)
	})
}
