package search

import (
	"slices"
	"strings"
)

// Only the start of a huge query is read.
const (
	maxQueryBytes = 1024
	maxQueryWords = 64
)

// fillerWeight is what a word such as "the" counts for. It is not zero, so that such a word still breaks ties, and
// finds a tool such as who_am_i.
const fillerWeight = 0.1

// These are added for a tool whose name is the whole query, without or with its server's prefix.
// Each outweighs any score that words can add up to.
const (
	ownNameScore = 1e4
	nameScore    = 1e5
)

// Search returns the positions of up to limit tools that match some word of the query and are allowed, best first
// and ties by position. A tool whose name is the query comes first. It is safe for concurrent use.
//
// allowed is asked at most once for a tool, and only if that tool might make the list.
func (x *Index) Search(query string, limit int, allowed func(i int) bool) []int {
	query = strings.TrimSpace(clip(query, maxQueryBytes))
	if query == "" || limit <= 0 {
		return nil
	}

	b := x.boards.Get().(*board)
	x.scoreWords(b, query)
	for _, i := range x.ownNames[query] {
		b.scores[i] += ownNameScore
	}
	for _, i := range x.names[query] {
		b.scores[i] += nameScore
	}
	best := b.best(limit, allowed)

	clear(b.scores)
	clear(b.words) // They may point into a huge query.
	x.boards.Put(b)
	return best
}

// scoreWords adds to the board what each word of the query scores, and then what their synonyms do.
// No term counts twice.
func (x *Index) scoreWords(b *board, query string) {
	b.words = appendWords(b.words[:0], query)
	seen := make([]term, 0, maxQueryWords)
	for _, word := range b.words[:min(len(b.words), maxQueryWords)] {
		t, ok := x.lookUp(word)
		if !ok || slices.Contains(seen, t) {
			continue
		}
		seen = append(seen, t)
		weight := float32(1)
		if fillers[word] {
			weight = fillerWeight
		}
		b.add(x.postings[t], weight)
	}

	asked := seen // A synonym's own synonyms are not followed.
	for _, t := range asked {
		for _, other := range x.related[t] {
			if !slices.Contains(seen, other) {
				seen = append(seen, other)
				b.raise(x.postings[other], synonymWeight)
			}
		}
	}
}

// lookUp returns a word's term, if the index has the word or another form of it.
func (x *Index) lookUp(word string) (term, bool) {
	if t, ok := x.words[word]; ok {
		return t, true
	}
	t, ok := x.stems[stem(word)]
	return t, ok
}
