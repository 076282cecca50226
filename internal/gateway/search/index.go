// Package search ranks MCP tools for a query with BM25F, over their names, titles, descriptions and parameters.
package search

import (
	"math"
	"strings"
	"sync"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// saturation is BM25's k1: the higher it is, the longer a repeated word keeps adding to a score.
const saturation = 1.2

// weights has what a word counts for in each field, and BM25's b: how much a long field dilutes it.
var weights = [fieldCount]struct{ word, dilution float64 }{
	fieldName:           {4, 0.5},
	fieldTitle:          {2, 0.5},
	fieldDescription:    {1, 0.75},
	fieldParameterNames: {0.5, 0.75},
	fieldParameterTexts: {0.3, 0.75},
}

// An Index is a list of tools, ready to be searched. It never changes.
type Index struct {
	stems    map[string]term
	words    map[string]term // spares a query the stemmer for each word that some tool uses
	postings [][]posting     // by term
	related  map[term][]term
	names    map[string][]int
	ownNames map[string][]int // without the server's prefix
	boards   sync.Pool        // of *board
}

// A term numbers a stem.
type term int32

// A posting is what one term adds to one tool's score. It does not depend on the query, so a search only sums.
type posting struct {
	tool  int32
	score float32
}

// NewIndex indexes MCP tool definitions. A member that is missing or of the wrong type counts as empty.
func NewIndex(definitions []wire.Raw) *Index {
	x := &Index{
		stems: map[string]term{}, words: map[string]term{}, related: map[term][]term{},
		names: map[string][]int{}, ownNames: map[string][]int{},
	}
	x.boards.New = func() any { return &board{scores: make([]float32, len(definitions))} }
	tools := make([][fieldCount][]term, len(definitions))
	for i, definition := range definitions {
		t := readTool(definition)
		x.addName(t.name, i)
		for f, text := range t.text {
			tools[i][f] = x.addTerms(string(text))
		}
	}
	x.relate()
	x.post(tools)
	return x
}

// addName also files the tool under the name that its own server gives it, which is the one that guides mention.
func (x *Index) addName(name string, i int) {
	x.names[name] = append(x.names[name], i)
	if _, own, ok := strings.Cut(name, "__"); ok {
		x.ownNames[own] = append(x.ownNames[own], i)
	}
}

func (x *Index) addTerms(text string) []term {
	var terms []term
	for _, word := range appendWords(nil, text) {
		t, ok := x.words[word]
		if !ok {
			word = strings.Clone(word) // or the index would keep the whole text alive
			root := stem(word)
			if t, ok = x.stems[root]; !ok {
				t = term(len(x.stems))
				x.stems[root] = t
			}
			x.words[word] = t
		}
		terms = append(terms, t)
	}
	return terms
}

// post scores every term of every tool. Fields are summed before they saturate, which is what makes it BM25F.
func (x *Index) post(tools [][fieldCount][]term) {
	x.postings = make([][]posting, len(x.stems))
	average := averageLengths(tools)
	counts := map[term]float64{}
	for i, fields := range tools {
		clear(counts)
		for f, terms := range fields {
			w := weights[f]
			for _, t := range terms {
				counts[t] += w.word / (1 - w.dilution + w.dilution*float64(len(terms))/average[f])
			}
		}
		for t, count := range counts {
			x.postings[t] = append(x.postings[t], posting{int32(i), float32(count / (saturation + count))})
		}
	}
	for _, postings := range x.postings {
		rarity := float32(math.Log(float64(len(tools)+1) / (float64(len(postings)) + 0.5)))
		for i := range postings {
			postings[i].score *= rarity
		}
	}
}

// averageLengths skips empty fields: where few tools have a title, every title would otherwise seem long.
func averageLengths(tools [][fieldCount][]term) (average [fieldCount]float64) {
	for f := range average {
		total, filled := 0, 0
		for _, fields := range tools {
			total += len(fields[f])
			filled += min(len(fields[f]), 1)
		}
		average[f] = float64(total) / float64(max(filled, 1))
	}
	return average
}
