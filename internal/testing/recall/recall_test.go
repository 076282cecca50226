//go:build recall

package recall

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/gateway/search"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

type query struct {
	text  string
	tools []string
}

// A catalog is the tools of all servers, as one workspace would list them.
type catalog struct {
	names []string
	index *search.Index
}

func TestRecall(t *testing.T) {
	c := loadCatalog(t)
	for _, name := range c.names {
		if got := c.search(name, 1); !slices.Equal(got, []string{name}) {
			t.Errorf("the name %s finds %v, want its own tool first", name, got)
		}
	}
	var halves [2][]query
	for i, q := range readQueries(t, c.names) {
		halves[i%2] = append(halves[i%2], q)
	}
	tuning, heldOut := halves[0], halves[1]
	// Held-out misses are not shown, so that nobody tunes on them.
	for _, q := range tuning {
		if !c.serves(q, 5) {
			t.Logf("missed %q: %v", q.text, c.search(q.text, 5))
		}
	}
	fmt.Printf("%d tools of %d servers; model-labelled queries\n", len(c.names), len(servers))
	fmt.Printf("tuning:   recall at 1 %s, at 5 %s\n", c.recall(tuning, 1), c.recall(tuning, 5))
	fmt.Printf("held out: recall at 1 %s, at 5 %s\n", c.recall(heldOut, 1), c.recall(heldOut, 5))
}

func loadCatalog(t *testing.T) catalog {
	t.Helper()
	var definitions []wire.Raw
	for _, s := range servers {
		tools := s.list(t)
		t.Logf("%s: %d tools", s.prefix, len(tools))
		definitions = append(definitions, tools...)
	}
	c := catalog{index: search.NewIndex(definitions)}
	for _, definition := range definitions {
		c.names = append(c.names, definition.At("name").Text())
	}
	return c
}

func (c catalog) search(text string, limit int) (names []string) {
	for _, i := range c.index.Search(text, limit, func(int) bool { return true }) {
		names = append(names, c.names[i])
	}
	return names
}

// serves asks for any one of the query's tools, since they are alternatives.
func (c catalog) serves(q query, limit int) bool {
	return slices.ContainsFunc(c.search(q.text, limit), func(name string) bool { return slices.Contains(q.tools, name) })
}

func (c catalog) recall(queries []query, limit int) string {
	served := 0
	for _, q := range queries {
		if c.serves(q, limit) {
			served++
		}
	}
	return fmt.Sprintf("%d/%d (%.0f%%)", served, len(queries), 100*float64(served)/float64(len(queries)))
}

// readQueries refuses a label that names no tool, which would otherwise pass for a miss.
func readQueries(t *testing.T, names []string) (queries []query) {
	t.Helper()
	data, err := os.ReadFile("queries.tsv")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(data)) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		text, labels, _ := strings.Cut(line, "\t")
		q := query{text, strings.Fields(labels)}
		if len(q.tools) == 0 {
			t.Fatalf("queries.tsv: %q needs a tab and then its tools", text)
		}
		for _, tool := range q.tools {
			if !slices.Contains(names, tool) {
				t.Fatalf("queries.tsv: no server lists %s; correct the labels of %q", tool, text)
			}
		}
		queries = append(queries, q)
	}
	return queries
}
