package search

import (
	"slices"
	"sort"
)

// A board is the working memory of one search. Boards are reused, so that a search allocates little but its result.
type board struct {
	words  []string
	scores []float32 // by position; zero for a tool that does not match
}

// add raises the score of every tool that has a term.
func (b *board) add(postings []posting, weight float32) {
	scores := b.scores
	for _, p := range postings {
		scores[p.tool] += weight * p.score
	}
}

// raise is add for tools that match already: a synonym alone is too weak a reason to list a tool.
func (b *board) raise(postings []posting, weight float32) {
	scores := b.scores
	for _, p := range postings {
		if scores[p.tool] > 0 {
			scores[p.tool] += weight * p.score
		}
	}
}

// best returns the positions of the allowed tools with the highest scores, best first.
// It keeps a short sorted list, since most tools fall under its last entry and so cost one comparison.
func (b *board) best(limit int, allowed func(i int) bool) []int {
	best := make([]int, 0, min(limit, len(b.scores)))
	var floor float32 // the score that a tool must beat
	for i, score := range b.scores {
		if score <= floor || !allowed(i) {
			continue
		}
		if len(best) == limit {
			best = best[:limit-1]
		}
		at := sort.Search(len(best), func(j int) bool { return b.scores[best[j]] < score })
		best = slices.Insert(best, at, i)
		if len(best) == limit {
			floor = b.scores[best[limit-1]]
		}
	}
	return best
}
