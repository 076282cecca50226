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

// A fieldWeight says how the words of one field count.
type fieldWeight struct {
	// word is what one occurrence counts for.
	word float64
	// dilution is BM25's b: how much less it counts in a field that is longer than usual, from 0 to 1.
	dilution float64
}

var weights = [fieldCount]fieldWeight{
	fieldName:           {word: 4, dilution: 0.5},
	fieldTitle:          {word: 2, dilution: 0.5},
	fieldDescription:    {word: 1, dilution: 0.75},
	fieldParameterNames: {word: 0.5, dilution: 0.75},
	fieldParameterTexts: {word: 0.3, dilution: 0.75},
}

// An Index is a list of tools, ready to be searched. It never changes. A tool is known by its position in the list.
type Index struct {
	stems map[string]term
	// words has the term of each word that some tool uses, which spares a query the stemmer.
	words map[string]term
	// postings lists, for each term, the tools that have it.
	postings [][]posting
	// related lists each term's synonyms.
	related map[term][]term
	// names finds tools by their exposed name, and ownNames by that name without the server's prefix.
	names    map[string][]int
	ownNames map[string][]int
	boards   sync.Pool // of *board
}

// A term is the number of a stem, and so stands for all the forms of one word.
type term int32

// toolTerms is the text of one tool as terms, field by field.
type toolTerms [fieldCount][]term

// A posting is what one term adds to one tool's score. It does not depend on the query, so a search only sums.
type posting struct {
	tool  int32
	score float32
}

// NewIndex indexes MCP tool definitions. A member that is missing or of the wrong type counts as empty.
func NewIndex(definitions []wire.Raw) *Index {
	x := &Index{
		stems:    map[string]term{},
		words:    map[string]term{},
		related:  map[term][]term{},
		names:    map[string][]int{},
		ownNames: map[string][]int{},
	}
	x.boards.New = func() any { return &board{scores: make([]float32, len(definitions))} }

	tools := make([]toolTerms, len(definitions))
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

// addName files a tool under its exposed name, and under the name that its own server gives it, which is the one
// that guides mention.
func (x *Index) addName(name string, i int) {
	x.names[name] = append(x.names[name], i)
	if _, own, ok := strings.Cut(name, "__"); ok {
		x.ownNames[own] = append(x.ownNames[own], i)
	}
}

// addTerms returns the terms of a text's words, in their order.
func (x *Index) addTerms(text string) []term {
	var terms []term
	for _, word := range appendWords(nil, text) {
		terms = append(terms, x.addTerm(word))
	}
	return terms
}

// addTerm returns a word's term, which is a new one if no form of the word has been seen.
func (x *Index) addTerm(word string) term {
	if t, known := x.words[word]; known {
		return t
	}
	word = strings.Clone(word) // or the index would keep the whole text alive
	root := stem(word)
	t, known := x.stems[root]
	if !known {
		t = term(len(x.stems))
		x.stems[root] = t
	}
	x.words[word] = t
	return t
}

// post scores every term of every tool. Fields are summed before they saturate, which is what makes it BM25F.
func (x *Index) post(tools []toolTerms) {
	x.postings = make([][]posting, len(x.stems))
	average := averageLengths(tools)
	counts := map[term]float64{}
	for i, fields := range tools {
		clear(counts)
		for f, terms := range fields {
			weight := weights[f]
			lengthPenalty := 1 - weight.dilution + weight.dilution*float64(len(terms))/average[f]
			for _, t := range terms {
				counts[t] += weight.word / lengthPenalty
			}
		}
		for t, count := range counts {
			saturated := count / (saturation + count)
			x.postings[t] = append(x.postings[t], posting{tool: int32(i), score: float32(saturated)})
		}
	}

	// The fewer tools have a term, the more it says about them. This is BM25's inverse document frequency.
	for _, postings := range x.postings {
		rarity := float32(math.Log(float64(len(tools)+1) / (float64(len(postings)) + 0.5)))
		for i := range postings {
			postings[i].score *= rarity
		}
	}
}

// averageLengths returns how many terms each field usually has.
// It skips empty fields: where few tools have a title, every title would otherwise seem long.
func averageLengths(tools []toolTerms) (average [fieldCount]float64) {
	for f := range average {
		var total, filled int
		for _, fields := range tools {
			if length := len(fields[f]); length > 0 {
				total += length
				filled++
			}
		}
		average[f] = float64(total) / float64(max(filled, 1))
	}
	return average
}
