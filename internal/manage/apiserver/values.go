package apiserver

import (
	"time"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// unixOrNull gives a time in Unix seconds, and nil for the zero time.
func unixOrNull(t time.Time) *int64 {
	if t.IsZero() {
		return nil
	}
	return new(t.Unix())
}

// secondOrNull gives a time in UTC and whole seconds, and nil for the zero time.
func secondOrNull(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return new(t.UTC().Truncate(time.Second))
}

func millis(micros int64) float64 { return float64(micros) / 1000 }

// orEmpty copies a list. The result is never nil, so that it encodes as [].
func orEmpty(list []string) []string { return append([]string{}, list...) }

// each converts a list. The result is never nil, so that it encodes as [].
func each[From, To any](list []From, convert func(From) To) []To {
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = convert(item)
	}
	return converted
}

// Paging is the part of a query that picks a page.
type Paging struct {
	Limit  int `query:"limit" minimum:"1" maximum:"1000" default:"100"`
	Offset int `query:"offset" minimum:"0"`
}

func (p Paging) page() store.Page { return store.Page{Limit: p.Limit, Offset: p.Offset} }

// next returns the offset of the page after one with this many items, or nil if that was not full.
func (p Paging) next(items int) *int {
	if items < p.Limit {
		return nil
	}
	return new(p.Offset + items)
}

// OptionalPaging is Paging for a list that is given whole unless a limit is asked for.
type OptionalPaging struct {
	Limit  int    `query:"limit" minimum:"1" maximum:"1000" doc:"Absent: all"`
	Offset int    `query:"offset" minimum:"0"`
	Order  string `query:"order" enum:"oldest,newest" default:"oldest" doc:"Which come first"`
}

func (p OptionalPaging) part() store.Part {
	return store.Part{Page: store.Page{Limit: p.Limit, Offset: p.Offset}, NewestFirst: p.Order == "newest"}
}

// listInWorkspace is the input of a route that gives such a list of a workspace.
type listInWorkspace struct {
	InWorkspace
	OptionalPaging
}

// orZero returns nil if the field is absent, and a zero value for null.
func orZero[T any](field api.Nullable[T]) *T {
	if field.Given && field.Value == nil {
		return new(T)
	}
	return field.Value
}

// valueOr reads a field that may be absent.
func valueOr[T any](given *T, absent T) T {
	if given == nil {
		return absent
	}
	return *given
}
