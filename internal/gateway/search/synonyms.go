package search

// synonymWeight is low enough that the word which was asked for beats its synonym.
const synonymWeight = 0.5

// synonyms has the words that APIs use for one thing. It knows no product, so that it suits any server.
var synonyms = []string{
	"create add new make",
	"get read retrieve fetch show view",
	"list show enumerate",
	"update edit change modify patch set",
	"delete remove erase",
	"search find query lookup",
	"send post",
	"run execute",
	"directory folder",
	"repository repo",
	"user person people member",
	"image picture photo",
}

// relate notes each term's synonyms. One that no tool uses becomes a term too, so that a query may still use it.
func (x *Index) relate() {
	for _, line := range synonyms {
		group := x.addTerms(line)
		for _, t := range group {
			for _, other := range group {
				if other != t {
					x.related[t] = append(x.related[t], other)
				}
			}
		}
	}
}
