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
	// taken holds the names in use. They are in capitals, since Windows ignores their case.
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

// free takes a name that is not in use: the stem, with a number after it if need be.
func (v *variables) free(stem string) string {
	// The _ is for the stem TOLLGATE, which with a number would become one of Tollgate's own variables.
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

// use returns the ${NAME} that stands for a source, and notes the place where it is used.
func (v *variables) use(from source, at Place) string {
	variable := v.variableFor(from)
	if !slices.Contains(variable.Uses, at) {
		variable.Uses = append(variable.Uses, at)
	}
	return "${" + variable.Name + "}"
}

// variableFor returns a source's entry in the list. A source with no id gets a new one each time.
func (v *variables) variableFor(from source) *Variable {
	if i, known := v.bySource[from.id]; known && from.id != "" {
		return &v.list[i]
	}
	name := from.name
	if !from.inherited {
		name = v.free(name)
	}
	i := len(v.list)
	v.bySource[from.id] = i
	v.list = append(v.list, Variable{Name: name, Value: from.value})
	return &v.list[i]
}
