package search

import (
	"strings"

	"github.com/blevesearch/snowballstem"
	"github.com/blevesearch/snowballstem/english"
)

// stem returns what the forms of an English word have in common. Other scripts pass unchanged.
func stem(word string) string {
	env := snowballstem.NewEnv(word)
	english.Stem(env)
	return env.Current()
}

// fillers are the words that say nothing of what is looked for. Tools' descriptions are terse, so these are rare in
// them, and would count as telling words if they were not listed here.
var fillers = func() map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(`a an the this that these those i me my we our you your it its they them their
		am is are was were be been do does did has have had can could should would will
		of to in on at by for from with as into about and or but if so than then there s t
		what which who how when where please some`) {
		set[word] = true
	}
	return set
}()
