package clientconfig

import (
	"regexp"
	"strings"
)

// blank stands in for each byte of a reference. No converted value holds one of its own.
const blank = "\x00"

// reference matches what the clients expand. Any other ${ is text.
var reference = regexp.MustCompile(`\$\{(?:(env|input|config|command|file|workspaceFolder):([^{}]+)|([A-Za-z_]\w*|/)(:-(?:[^{}]|\{[^{}]*\})*)?)\}`)

// blankReferences keeps a reference's name from being taken for a credential, and every offset as it is.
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
	editorValues = map[string]string{
		"workspaceFolder":         "the project's folder",
		"workspaceRoot":           "the project's folder",
		"workspaceFolderBasename": "the name of the project's folder",
		"cwd":                     "the client's working directory",
		"pathSeparator":           `/, or \ on Windows`,
	}
)

func sourceOf(match string) source {
	parts := reference.FindStringSubmatch(match)
	provider, argument, name := parts[1], parts[2], parts[3]
	switch {
	case provider == "env":
		return environment(argument)
	case provider == "input":
		return source{id: match, name: "INPUT_" + upperSnake(argument), value: "your answer to the client's prompt " + quotable(argument)}
	case provider == "file":
		return source{id: match, name: "FILE_" + upperSnake(program(argument)), value: "the contents of the file that is named there"}
	case provider != "":
		return source{id: match, name: upperSnake(provider + "_" + argument), value: "what the editor put there"}
	case name == "/":
		return sourceOf("${pathSeparator}")
	case name == "userHome":
		return environment("HOME")
	case editorValues[name] != "":
		return source{id: name, name: upperSnake(name), value: editorValues[name]}
	default:
		return environment(name)
	}
}

func environment(name string) source {
	s := source{id: "env:" + name, name: name, value: "as in the client's environment", inherited: true}
	if !variableName.MatchString(name) || isOwn(name) {
		s.name, s.value, s.inherited = upperSnake(name), "the value of "+quotable(name)+" in the client's environment", false
	}
	return s
}

// isOwn reports whether Tollgate could take the variable for one of its settings.
func isOwn(name string) bool { return strings.HasPrefix(strings.ToUpper(name), "TOLLGATE_") }
