package catalog

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/upstream"
)

// prefixOwner returns the server whose prefix a tool's or prompt's name starts with, or nil.
func (l *lineup) prefixOwner(kind Kind, name string) *Source {
	if kind != Tools && kind != Prompts {
		return nil
	}
	prefix, _, hasPrefix := strings.Cut(name, separator)
	if !hasPrefix {
		return nil
	}
	return l.byPrefix[prefix]
}

// Find returns the tool or prompt with this name, or nil. It waits only for servers that the name could belong to,
// and returns an error if one of those is failing. Any tool of a server that is not connected leads to its connecting tool.
func (v View) Find(ctx context.Context, client upstream.Client, kind Kind, name string) (*Item, error) {
	l := v.current()
	candidates := l.unprefixed
	if owner := l.prefixOwner(kind, name); owner != nil {
		candidates = []*Source{owner}
		if kind == Tools && owner.Spec.Locked() {
			name = withPrefix(owner.prefix, connectName(owner.Spec))
		}
	}
	if len(candidates) == 1 && candidates[0].deservesWait() && v.mayUse(l, candidates[0]) {
		candidates[0].awaitStart(ctx, client, kind)
	}
	item, err := v.findAmong(ctx, candidates, client, kind, name)
	if item != nil {
		if v.permits(ctx, l, client, kind, item) {
			return item, nil
		}
		// What is withheld takes the way of an unknown name, and so fails like one while its server does.
		_, err = v.findAmong(ctx, candidates, client, kind, "")
	}
	mayHearOfFailure := slices.ContainsFunc(candidates, func(source *Source) bool { return v.mayUse(l, source) })
	if !mayHearOfFailure {
		return nil, context.Cause(ctx)
	}
	return nil, err
}

// startWait is how long a call waits for a command that has never yet answered.
const startWait = 30 * time.Second

// deservesWait reports whether the server is such a command, and has no list_timeout of its own.
func (s *Source) deservesWait() bool {
	return s.Spec.Command != "" && s.Spec.ListTimeout == 0 && s.Info() == nil
}

// awaitStart waits for the command to answer. A launcher may need longer than a list is usually given, and a call that
// can only be for this server has no reason to give up so soon.
func (s *Source) awaitStart(ctx context.Context, client upstream.Client, kind Kind) {
	ctx, cancel := context.WithTimeout(ctx, min(startWait, s.CallTimeout()))
	defer cancel()
	// The client's own child starts beside Tollgate's. If it fails, the call will say so.
	go func() { _, _ = s.Connect(ctx, client) }()
	_, err := s.Connect(ctx, upstream.Self)
	if err == nil && s.shared[kind].known().err != nil {
		s.shared[kind].invalidate()
	}
}

// permits reports whether the caller may use an item. A tool has rules of its own; a prompt goes with its server.
func (v View) permits(ctx context.Context, l *lineup, client upstream.Client, kind Kind, item *Item) bool {
	if kind != Tools {
		return v.reaches(ctx, l, client, item.Source)
	}
	return l.serves(item) && v.allows(item)
}

func (v View) findAmong(
	ctx context.Context, candidates []*Source, client upstream.Client, kind Kind, name string,
) (*Item, error) {
	now := v.set.Now()
	for _, source := range candidates {
		known, _ := v.slot(source, client, kind).look(now, v.set.Limits.ListTTL)
		if item := known.item(name); item != nil {
			return item, nil
		}
	}
	// The name may be new, so the lists are read again unless they have only just been.
	var failure error
	for _, source := range candidates {
		slot := v.slot(source, client, kind)
		known, reading := slot.look(now, retryPause)
		if reading != nil {
			known = slot.finish(ctx, reading)
		}
		if item := known.item(name); item != nil {
			return item, nil
		}
		failure = cmp.Or(failure, known.err)
	}
	return nil, cmp.Or(failure, context.Cause(ctx))
}

func (s state) item(name string) *Item {
	if s.list == nil {
		return nil
	}
	return s.list.byName[name]
}
