package search

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// manyTools shares most words among all tools, which is the slow case.
func manyTools(n int) []wire.Raw {
	verbs := strings.Fields("create get list update delete search move")
	nouns := strings.Fields("issue file page record message branch comment user table channel contact")
	tools := make([]wire.Raw, n)
	for i := range tools {
		tools[i] = fmt.Appendf(nil, `{"name":"server%[1]d__%[2]s_%[3]s",
			"description":"Use this to %[2]s a %[3]s in the project, and return the new state of it. unique%[4]d",
			"inputSchema":{"properties":{"%[3]sId":{"description":"The id of the %[3]s"},"pageSize":{}}}}`,
			i/25, verbs[i%len(verbs)], nouns[i%len(nouns)], i)
	}
	return tools
}

func BenchmarkSearch500(b *testing.B) {
	x := NewIndex(manyTools(500))
	for _, c := range []struct{ name, query string }{
		{"short", "create issue"},
		{"name", "server0__create_issue"},
		{"sentence", "find the comments that a user added to an issue in this project yesterday"},
		{"huge", strings.Repeat("searching unheard projects ", 1<<15)},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				x.Search(c.query, 5, all)
			}
		})
	}
}

func BenchmarkNewIndex500(b *testing.B) {
	tools := manyTools(500)
	for b.Loop() {
		NewIndex(tools)
	}
}
