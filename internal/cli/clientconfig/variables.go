package clientconfig

import (
	"slices"
	"strconv"
	"strings"
)

// variables hands out names that are unique in the file.
type variables struct {
	list []Variable
	// bySource indexes list by source.id.
	bySource map[string]int
	// taken is in capitals, since Windows ignores their case.
	taken map[string]bool
}

// newVariables reserves the variables that the file reads, so that no credential takes the name of a later one.
func newVariables(entries []entry) *variables {
	v := &variables{bySource: map[string]int{}, taken: map[string]bool{}}
	for _, e := range entries {
		v.reserve(e.node)
	}
	return v
}

func (v *variables) reserve(n node) {
	for _, match := range reference.FindAllString(n.text, -1) {
		if s := sourceOf(match); s.inherited {
			v.taken[strings.ToUpper(s.name)] = true
		}
	}
	for _, child := range n.children {
		v.reserve(child)
	}
}

func (v *variables) free(stem string) string {
	// TOLLGATE alone would gain the prefix with its number.
	if isOwn(stem+"_") || !variableName.MatchString(stem) {
		stem = "MCP_" + stem
	}
	name := stem
	for n := 2; v.taken[name]; n++ {
		name = stem + "_" + strconv.Itoa(n)
	}
	v.taken[name] = true
	return name
}

// use returns the ${NAME} that reads from. A source with no id gets a variable of its own.
func (v *variables) use(from source, at Place) string {
	i, known := v.bySource[from.id]
	if !known || from.id == "" {
		if !from.inherited {
			from.name = v.free(from.name)
		}
		i, v.bySource[from.id] = len(v.list), len(v.list)
		v.list = append(v.list, Variable{Name: from.name, Value: from.value})
	}
	if !slices.Contains(v.list[i].Uses, at) {
		v.list[i].Uses = append(v.list[i].Uses, at)
	}
	return "${" + v.list[i].Name + "}"
}
