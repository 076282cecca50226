package search

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func all(int) bool { return true }

func indexOf(definitions ...string) *Index {
	raws := make([]wire.Raw, len(definitions))
	for i, definition := range definitions {
		raws[i] = wire.Raw(definition)
	}
	return NewIndex(raws)
}

func described(name, description string) string {
	return string(wire.Fields(wire.Field("name", wire.String(name)), wire.Field("description", wire.String(description))))
}

func expect(t *testing.T, x *Index, query string, want ...int) {
	t.Helper()
	if got := x.Search(query, 10, all); !slices.Equal(got, want) {
		t.Errorf("%.60q finds %v, want %v", query, got, want)
	}
}

func TestFieldsRankByWeight(t *testing.T) {
	expect(t, indexOf(
		`{"name":"a","inputSchema":{"properties":{"p":{"description":"invoice"}}}}`,
		`{"name":"b","inputSchema":{"properties":{"invoice":{}}}}`,
		`{"name":"c","description":"invoice"}`,
		`{"name":"d","title":"Invoice"}`,
		`{"name":"e","annotations":{"title":"Invoice"}}`,
		`{"name":"invoice"}`,
		`{"name":"f"}`,
	), "invoices", 5, 3, 4, 2, 1, 0)
}

func TestScoreIsBM25F(t *testing.T) {
	x := indexOf(described("alpha", "alpha beta gamma"), described("delta", "beta"))
	count := 4/1.0 + 1/(0.25+0.75*3/2)
	want := math.Log(1+(2-1+0.5)/(1+0.5)) * count / (1.2 + count)
	if got := x.postings[x.words["alpha"]][0].score; math.Abs(float64(got)-want) > 1e-6 {
		t.Errorf("the score is %v, want %v", got, want)
	}
}

func TestRareWordsCountMostAndFillersLeast(t *testing.T) {
	x := indexOf(described("x", "the"), described("y", "common"), described("z", "common"), described("w", "rare"))
	expect(t, x, "the common common common rare", 3, 1, 2, 0)
}

func TestNestedParametersAreFound(t *testing.T) {
	x := indexOf(`{"name":"x","inputSchema":{"$defs":{"shared":{"description":"shared"}},"properties":{
		"rows":{"items":{"anyOf":[{"properties":{"dueDate":{"enum":["tomorrow",7]}}}]}}}}}`)
	expect(t, x, "due", 0)
	expect(t, x, "tomorrow", 0)
	expect(t, x, "shared properties")
}

func TestExactNameComesFirst(t *testing.T) {
	x := indexOf(
		described("git__get_issue_git", "git: get issue, get issue"),
		described("git__issue_get", "git: get issue"),
		described("lab__git__get_issue", ""),
		described("git__get_issue", ""),
	)
	for query, want := range map[string][]int{"git__get_issue": {3, 2}, "get_issue": {3}, "git__issue_get": {1}} {
		if got := x.Search(query+"\n", len(want), all); !slices.Equal(got, want) {
			t.Errorf("%q finds %v, want %v", query, got, want)
		}
	}
}

func TestSynonymRaisesOnlyToolsThatMatch(t *testing.T) {
	x := indexOf(described("get_file", ""), described("delete_file", ""), described("delete_page", ""))
	expect(t, x, "remove file", 1, 0)
	expect(t, x, "remove")
	expect(t, indexOf(described("delete_file", ""), described("remove_file", "")), "remove file", 1, 0)
}

func TestOtherLanguagesAreFound(t *testing.T) {
	x := indexOf(described("x", "读取文件内容"), described("y", "Créer une tâche"), described("z", "ファイルを検索する"))
	expect(t, x, "文件", 0)
	expect(t, x, "TACHE", 1)
	expect(t, x, "ファイル", 2)
}

func TestLimitCountsOnlyAllowedTools(t *testing.T) {
	tie := described("x", "mail and more")
	x := indexOf(tie, tie, tie, tie, described("x", "mail"), described("send_mail", ""))
	for limit, want := range map[int][]int{-1: nil, 0: nil, 1: {4}, 3: {4, 0, 2}, math.MaxInt: {4, 0, 2, 3}} {
		if got := x.Search("mail", limit, func(i int) bool { return i != 1 && i != 5 }); !slices.Equal(got, want) {
			t.Errorf("limit %d gives %v, want %v", limit, got, want)
		}
	}
	if got := x.Search("send_mail", 1, func(i int) bool { return i != 5 }); !slices.Equal(got, []int{4}) {
		t.Errorf("the name of a forbidden tool finds %v, want [4]", got)
	}
}

func TestOddDefinitionsKeepTheirPositions(t *testing.T) {
	x := indexOf(``, `null`, `[]`, `{"name":7,"description":{},"inputSchema":{"properties":[1]}}`, `{"name":"ping"}`)
	expect(t, x, "ping", 4)
	expect(t, x, "")
	expect(t, x, "?")
	expect(t, indexOf(), "ping")
}

func TestHugeInputIsReadOnlyAtItsStart(t *testing.T) {
	padding := strings.Repeat("pad ", 1<<18)
	x := indexOf(
		described("x", "early "+padding+"late"),
		`{"inputSchema":`+strings.Repeat(`{"items":`, 50)+`{"description":"late"}`+strings.Repeat("}", 51),
		`{"inputSchema":{"anyOf":[`+strings.Repeat(`{},`, maxSchemas)+`{"description":"late"}]}}`,
	)
	expect(t, x, "late")
	expect(t, x, "early "+padding, 0)
	expect(t, x, strings.Repeat("q ", maxQueryWords)+"early")
	expect(t, x, strings.Repeat("-", maxQueryBytes)+"early")
}

func TestConcurrentSearchesDoNotMix(t *testing.T) {
	x := NewIndex(manyTools(50))
	var group sync.WaitGroup
	for i := range 8 {
		group.Go(func() {
			for range 200 {
				expect(t, x, fmt.Sprintf("unique%d", i), i)
			}
		})
	}
	group.Wait()
}
