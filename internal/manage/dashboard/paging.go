package dashboard

import (
	"strconv"

	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

const (
	offsetParam = "offset"
	pageSize    = 50
)

// listing is one page of a list, with the URLs of its neighbours.
type listing[T any] struct {
	Items          []T
	Previous, Next string
}

// offset is how many items come before this page.
func (v *visit) offset() int {
	const bits = 31                                               // Adding a page to it must not overflow.
	offset, _ := strconv.ParseInt(v.Query(offsetParam), 10, bits) // Nonsense gives the first page.
	return max(0, int(offset))
}

// paged adds to an API path the query for this page, and for one item more, which shows whether another page follows.
// pairs are further names and values, in turn.
func (v *visit) paged(path string, pairs ...string) string {
	pairs = append(pairs, "limit", strconv.Itoa(pageSize+1), "offset", strconv.Itoa(v.offset()))
	return apiclient.WithQuery(path, pairs...)
}

// pageFrom takes the items from the visit's offset on, as paged asks for them.
func pageFrom[T any](v *visit, items []T) listing[T] {
	offset := v.offset()
	page := listing[T]{Items: items[:min(len(items), pageSize)]}
	if len(items) > pageSize {
		page.Next = v.With(offsetParam, strconv.Itoa(offset+pageSize))
	}
	if offset == 0 {
		return page
	}

	page.Previous = v.With(offsetParam, strconv.Itoa(max(0, offset-pageSize)))
	// The list has grown shorter, so start again. After a form, a redirect would lose what the page shows only once.
	if len(items) == 0 && v.typed == nil {
		v.redirect = v.With(offsetParam, "")
	}
	return page
}

// pageIn takes a list that is in memory anyway, as a workspace's tools are.
func pageIn[T any](v *visit, all []T) listing[T] {
	start := min(len(all), v.offset())
	return pageFrom(v, all[start:])
}
