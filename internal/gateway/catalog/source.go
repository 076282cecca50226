package catalog

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"unicode/utf8"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Source is one server of a catalog, with its cached lists.
type Source struct {
	*upstream.Server
	Spec workspace.Server
	// Tool is set for a function or skill.
	Tool    *hosted.Tool
	catalog *Catalog
	// owner is nil for a source that is everyone's.
	owner *person
	// firstPins are a pinned server's as of its first listing here.
	firstPins atomic.Pointer[map[string]string]
	prefix    string
	// shared holds the lists that Tollgate's own session sees.
	shared [kindCount]*slot
	// private holds a client's own list from when their session says that it changed, as after a login tool,
	// for as long as it differs from the shared one.
	private *lru.Cache[privateKey, *slot]
}

type privateKey struct {
	client upstream.Client
	kind   Kind
}

func newSource(c *Catalog, spec workspace.Server, owner *person) *Source {
	s := &Source{Spec: spec, catalog: c, owner: owner, prefix: spec.NamePrefix()}
	s.private, _ = lru.New[privateKey, *slot](c.set.Limits.SessionsPerServer) // It fails only for a size below one.
	options := upstream.Options{
		Limits: c.set.Limits, Transport: c.set.transportFor(spec), Tracer: c.set.Tracer, ListChanged: s.listChanged, Listener: c.standingPeer, Now: c.set.Now, Log: c.log,
	}
	if spec.Hosted != nil {
		s.Tool = c.set.Host.Tool(*spec.Hosted)
		options.Hosted = s.Tool
	} else if spec.Locked() {
		options.Hosted = locked{spec}
	}
	s.Server = upstream.New(spec.Server, options)
	for kind := range kindCount {
		s.shared[kind] = &slot{source: s, privateKey: privateKey{upstream.Self, kind}}
	}
	return s
}

func (s *Source) slot(client upstream.Client, kind Kind) *slot {
	if s.private.Len() > 0 {
		if own, ok := s.private.Get(privateKey{client, kind}); ok {
			return own
		}
	}
	return s.shared[kind]
}

func (s *Source) listChanged(client upstream.Client, notice string) {
	for kind := range kindCount {
		if kinds[kind].notice != notice {
			continue
		}
		if key := (privateKey{client, kind}); client != upstream.Self {
			s.private.ContainsOrAdd(key, &slot{source: s, privateKey: key})
		}
		s.slot(client, kind).invalidate()
	}
	s.announce(client, notice)
}

func (s *Source) announce(to upstream.Client, notice string) {
	if s.owner != nil && to == upstream.Self {
		s.owner.announce(s.catalog, notice)
	} else {
		s.catalog.announce(to, notice)
	}
}

// listing is one reading of one list. It never changes.
type listing struct {
	items  []*Item
	byName map[string]*Item
	// withheld says why each item that is left out was.
	withheld []string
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
	limits, size, params := s.Limits, 0, wire.Object{}
	for {
		response, err := s.Do(ctx, upstream.Call{Client: client, Method: kinds[kind].method, Params: params})
		if err != nil {
			return nil, err
		}
		page := response.Result.Get(kind.Field())
		switch size += response.Size(); {
		case response.Error != nil && response.Error.Code == wire.CodeMethodNotFound:
			return list, nil
		case response.Error != nil:
			return nil, upstream.Problemf("refused %s: %s", kinds[kind].method, response.Error.Message)
		case !page.IsArray() && string(page) != "null":
			return nil, upstream.Problemf("answered %s without a list", kinds[kind].method)
		case size > int(limits.UpstreamMessage):
			return nil, upstream.Problemf("has a list of more than %s (limits.upstream_message)", limits.UpstreamMessage)
		}
		definitions := page.Array()
		if len(list.items)+len(list.withheld)+len(definitions) > limits.ToolsPerServer {
			return nil, upstream.Problemf("has more than %d %s (limits.tools_per_server)", limits.ToolsPerServer, kind.Field())
		}
		for _, definition := range definitions {
			s.include(list, kind, definition)
		}
		cursor := response.Result.Get("nextCursor")
		if cursor.Text() == "" || cursor.Text() == params.Get("cursor").Text() {
			return list, nil
		}
		params = wire.Object{wire.Field("cursor", cursor)}
	}
}

func (s *Source) include(list *listing, kind Kind, definition wire.Raw) {
	item, err := s.expose(kind, definition)
	if err == nil && list.byName[item.Name] != nil {
		err = errors.New("its name is taken")
	}
	if err != nil {
		list.withheld = append(list.withheld, fmt.Sprintf("%.80q: %s", definition.At(kinds[kind].key).Text(), err))
		return
	}
	list.items, list.byName[item.Name] = append(list.items, item), item
}

// expose turns a server's definition into the one that clients see.
func (s *Source) expose(kind Kind, definition wire.Raw) (*Item, error) {
	members, key := definition.Object(), kinds[kind].key
	item := &Item{Source: s, OwnJSON: members.Get(key), Own: members.Get(key).Text()}
	if item.Own == "" || !members.Get("name").IsString() || !utf8.Valid(definition) {
		return nil, errors.New("it has no " + key + " or no name, or is not UTF-8")
	}
	members, err := checkDefinition(members)
	if err != nil {
		return nil, err
	}
	switch kind {
	case Tools:
		item.Name = s.catalog.set.ExposedName(&s.Spec.Server, item.Own)
		if members, item.Headers, err = checkTool(s.exposeAppURIs(members)); err != nil {
			return nil, err
		}
		if item.readOnly = members.Get("annotations").At("readOnlyHint").IsTrue(); s.Spec.Pin {
			item.canonical = canonical(members)
		}
	case Prompts:
		item.Name = withPrefix(s.prefix, item.Own)
	default:
		item.Name = exposeURI(s.prefix, item.Own)
	}
	if item.Name != item.Own {
		members = members.With(key, wire.String(item.Name))
	}
	item.Definition = members.Raw()
	item.legacy = item.Definition
	// Before 2026-07-28 an output schema had to describe an object.
	if output := members.Get("outputSchema"); output != nil && output.At("type").Text() != "object" {
		item.legacy = members.Without("outputSchema").Raw()
	}
	return item, nil
}
