package clientconfig

import (
	"regexp"
	"strings"
)

// blank stands in for each byte of a reference. No converted value holds one of its own.
const blank = "\x00"

// reference matches what the clients expand: ${provider:argument}, or ${name} with an optional :-default.
// Any other ${ is text.
var reference = regexp.MustCompile(`\$\{(?:` +
	`(env|input|config|command|file|workspaceFolder):([^{}]+)` +
	`|([A-Za-z_]\w*|/)(:-(?:[^{}]|\{[^{}]*\})*)?` +
	`)\}`)

// The groups of reference.
const (
	groupProvider = 1 + iota
	groupArgument
	groupName
	groupDefault
)

// blankReferences overwrites each reference with blanks, so that its name is not taken for a credential.
// Every offset in the text stays as it is.
func blankReferences(text string) string {
	return reference.ReplaceAllStringFunc(text, func(match string) string { return strings.Repeat(blank, len(match)) })
}

// source is what a reference reads.
type source struct {
	// id is the same for references that read the same thing.
	id string
	// name is the variable that it should become, and value says what to set that to.
	name, value string
	// inherited is set if the client read a variable of that very name.
	inherited bool
}

var (
	variableName = regexp.MustCompile(`^[A-Za-z_]\w*$`)
	// editorValues describes the names that an editor fills in itself.
	editorValues = map[string]string{
		"workspaceFolder":         "the project's folder",
		"workspaceRoot":           "the project's folder",
		"workspaceFolderBasename": "the name of the project's folder",
		"cwd":                     "the client's working directory",
		"pathSeparator":           `/, or \ on Windows`,
	}
)

// sourceOf takes a text that reference has matched.
func sourceOf(match string) source {
	groups := reference.FindStringSubmatch(match)
	argument := groups[groupArgument]
	switch provider := groups[groupProvider]; provider {
	case "":
		return sourceOfName(groups[groupName])
	case "env":
		return environment(argument)
	case "input":
		return source{
			id:    match,
			name:  "INPUT_" + upperSnake(argument),
			value: "your answer to the client's prompt " + quotable(argument),
		}
	case "file":
		return source{
			id:    match,
			name:  "FILE_" + upperSnake(program(argument)),
			value: "the contents of the file that is named there",
		}
	default:
		return source{id: match, name: upperSnake(provider + "_" + argument), value: "what the editor put there"}
	}
}

// sourceOfName is sourceOf for ${name}, which is one of the editor's own values or else a variable.
func sourceOfName(name string) source {
	switch {
	case name == "/":
		return sourceOfName("pathSeparator")
	case name == "userHome":
		return environment("HOME")
	case editorValues[name] != "":
		return source{id: name, name: upperSnake(name), value: editorValues[name]}
	}
	return environment(name)
}

// environment is the source for a variable of the client's environment. It keeps its name if Tollgate can read that.
func environment(name string) source {
	id := "env:" + name
	if !variableName.MatchString(name) || isOwn(name) {
		return source{id: id, name: upperSnake(name), value: "the value of " + quotable(name) + " in the client's environment"}
	}
	return source{
		id:        id,
		name:      name,
		value:     "as in the client's environment",
		inherited: true,
	}
}

// isOwn reports whether Tollgate could take the variable for one of its settings.
func isOwn(name string) bool { return strings.HasPrefix(strings.ToUpper(name), "TOLLGATE_") }
