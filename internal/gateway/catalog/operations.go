package catalog

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/upstream/openapi"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file lists the tools of a REST API.
//
// Where the document names the API's base URL, whoever can change the document could have the secrets sent to them.
// So the first base URL is pinned, and another waits for approval as a pinned server's new tool does.

// readOperations gives the same list for as long as the document stays the same.
func (s *Source) readOperations(ctx context.Context) (*listing, error) {
	set := s.catalog.set
	api, err := s.API(ctx, set.documents, s.wayToDocument())
	if err != nil {
		return nil, err
	}
	if known := s.shared[Tools].known().list; known != nil && known.api == api {
		return known, nil
	}
	if err := s.checkBounds(Tools, 0, len(api.Operations)); err != nil {
		return nil, err
	}
	if err := s.pinFirstBase(ctx, api.BaseURL); err != nil {
		return nil, err
	}

	list := &listing{byName: map[string]*Item{}, withheld: slices.Clone(api.Withheld), api: api}
	for _, operation := range api.Operations {
		if item := s.include(list, Tools, operation.Definition); item != nil {
			item.Operation = operation
			s.addOtherNames(item)
		}
	}
	return list, nil
}

// addOtherNames keeps a deny in force where nobody chose the tool's name. Generated names are often too long, and say
// last whether they delete. And a name changes when the document gains or loses another operation that wants it.
func (s *Source) addOtherNames(tool *Item) {
	aliases := s.Spec.Aliases
	wanted := tool.Operation.WantedName
	if full := withPrefix(s.prefix, cmp.Or(aliases[tool.Own], aliases[wanted], wanted)); full != tool.Name {
		tool.FullName = full
	}
	tool.otherNames = []string{s.exposedName(Tools, wanted), s.exposedName(Tools, tool.Operation.HashedName)}
}

// wayToDocument adds no person's identity or access token, since a document is everyone's.
func (s *Source) wayToDocument() openapi.Want {
	set := s.catalog.set
	want := openapi.Want{Transport: set.Open, Guarded: s.Spec.Guarded}
	switch {
	case s.Spec.Guarded:
		want.Transport = set.Guarded
	case s.connections != nil && s.HostsOwnDocument():
		want.Transport = s.connections
	}
	if s.owner != nil {
		want.MaxAge = set.Limits.ListTTL // Otherwise each person would fetch it for themselves.
	}
	return want
}

func (s *Source) pinFirstBase(ctx context.Context, base string) error {
	if !s.Spec.FollowsDocument() || s.firstBase.Load() != nil || s.catalog.probing {
		return nil
	}
	seen := store.Pins{Place: s.Spec.BasePlace(), Tools: map[string]string{workspace.BaseURLPin: base}}
	pins, err := s.catalog.set.PinFirstSeen(ctx, seen)
	if err != nil {
		return errors.Join(upstream.Problem("has a base URL that could not be recorded; try again shortly"), err)
	}
	s.firstBase.Store(new(pins[workspace.BaseURLPin]))
	return nil
}

// approvedBase returns where a source's calls may go. Right after the first listing, the snapshot does not know yet.
func (p *policy) approvedBase(source *Source) string {
	if first := source.firstBase.Load(); p.base == "" && first != nil {
		return *first
	}
	return p.base
}

// hasMoved reports whether a tool would be sent to a base URL that nobody has approved.
func (p *policy) hasMoved(tool *Item) bool {
	isNamedByDocument := tool.Operation != nil && tool.Source.Spec.FollowsDocument()
	return isNamedByDocument && tool.Operation.BaseURL() != p.approvedBase(tool.Source)
}

// move returns the base URL that waits for approval, if one does.
func (p *policy) move(source *Source, list *listing) Changes {
	if len(list.items) == 0 || !p.hasMoved(list.items[0]) {
		return nil
	}
	return Changes{{Tool: workspace.BaseURLPin, Before: p.approvedBase(source), After: list.api.BaseURL}}
}

// ReloadDocuments has the documents that are files read again, and tells clients of it.
func (s *Set) ReloadDocuments() {
	s.documents.ReloadFiles()
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, c := range s.catalogs {
		sources := slices.Clone(c.lineup.Load().sources)
		for _, p := range c.people.Values() {
			sources = append(sources, p.state.Load().own...)
		}
		for _, source := range sources {
			if source.Spec.OpenAPI != "" && !openapi.IsURL(source.Spec.OpenAPI) {
				source.listChanged(upstream.Self, wire.NoticeToolsChanged)
			}
		}
	}
}
