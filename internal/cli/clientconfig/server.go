package clientconfig

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// server is an entry that has been read. It has either a url and headers, or a command with args, env and cwd.
type server struct {
	slug               string
	url, command, cwd  value
	headers, args, env []value
}

// value is one text of a server. Only a header or a variable has a name.
type value struct {
	name, text string
	at         Place
}

// whyDropped covers the fields that people will miss. Any other gets a general reason.
var whyDropped = map[string]string{
	"cwd":           "a server with a url has no folder",
	"envFile":       "Tollgate reads no such file, so list its variables under env or pass_env",
	"headersHelper": "Tollgate runs no program for headers, so list them under headers",
	"disabledTools": "all of the server's tools will be offered",
	"timeout":       "clients differ on its unit, so set call_timeout",
	"env":           "a server with a url has no variables",
	"args":          "a server with a url has no arguments",
	"headers":       "a server with a command has no headers",
}

// reader reads the fields of an entry. It keeps the first fault, so that they can be read in a row.
type reader struct {
	entry
	// used lists the keys that have been read. The others are dropped, with a note.
	used  []string
	notes []Note
	err   error
}

// readServer returns an entry as a server, with notes on what was dropped, or says why it cannot be converted.
func readServer(e entry) (server, []Note, error) {
	if e.excluded != "" {
		return server{}, nil, errors.New(e.excluded)
	}
	if e.kind != object {
		return server{}, nil, errors.New("it is not an object")
	}
	r := &reader{entry: e, used: []string{"disabled", "enabled"}}
	if !isKnownTransport(r.single("type").text) {
		return server{}, nil, errors.New("its type is not stdio, http or sse")
	}
	s := server{url: r.single("url"), command: r.single("command")}
	if s.url.text == "" {
		s.url = r.single("serverUrl")
	}
	switch {
	case s.url.text != "" && s.command.text != "":
		r.fail(errors.New("it has both a url and a command"))
	case s.url.text != "":
		s.headers = r.mapping("headers")
	case s.command.text != "":
		s.args = r.list("args")
		s.env = r.mapping("env")
		s = r.splitCommand(s)
		s = r.withoutProxy(s)
		if s.command.text != "" {
			s.cwd = r.single("cwd")
		}
	default:
		r.fail(errors.New("it has neither a url nor a command"))
	}
	if r.err != nil {
		return server{}, nil, r.err
	}
	r.dropUnused()
	return s, r.notes, s.check()
}

// isKnownTransport takes each client's spelling of Streamable HTTP, and an entry that names no type.
func isKnownTransport(name string) bool {
	name = strings.ToLower(name)
	return name == "" || name == "stdio" || name == "sse" || strings.Contains(name, "http")
}

func (r *reader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

func (r *reader) drop(at Place, why string) {
	r.notes = append(r.notes, Note{Place: at, Text: "dropped: " + why})
}

// field returns a member that must be absent or of one kind. described names that kind in the fault.
func (r *reader) field(key string, want kind, described string) node {
	r.used = append(r.used, key)
	n := r.get(key)
	if n.kind != want && n.kind != null {
		r.fail(fmt.Errorf("%s on line %d must be %s", key, n.line, described))
		return node{}
	}
	return n
}

func (r *reader) value(n node, field string) value {
	if n.kind != scalar || strings.Contains(n.text, blank) {
		r.fail(fmt.Errorf("%s on line %d must be text", field, n.line))
	}
	return value{text: n.text, at: r.place(n.line, field)}
}

// single reads a member that is one text, without the spaces around it.
func (r *reader) single(key string) value {
	n := r.field(key, scalar, "text")
	if n.kind == null {
		return value{}
	}
	n.text = strings.TrimSpace(n.text)
	return r.value(n, key)
}

func (r *reader) list(key string) (values []value) {
	for i, child := range r.field(key, list, "a list").children {
		values = append(values, r.value(child, fmt.Sprintf("%s[%d]", key, i)))
	}
	return values
}

// mapping reads an object of texts, such as env. Of two members with one name, the later counts.
func (r *reader) mapping(key string) (values []value) {
	for _, child := range r.field(key, object, "an object").children {
		field := key + "." + quotable(child.key)
		if child.kind == null {
			r.drop(r.place(child.line, field), "it is null")
			continue
		}
		v := r.value(child, field)
		v.name = child.key
		// A scheme pasted from a web page may end in a no-break space, which no server takes.
		v.text = authScheme.ReplaceAllStringFunc(v.text, strings.NewReplacer("\u00a0", " ").Replace)
		values = slices.DeleteFunc(values, func(earlier value) bool { return earlier.name == v.name })
		values = append(values, v)
	}
	return values
}

// dropUnused notes each member that has not been read, unless it is empty.
func (r *reader) dropUnused() {
	for _, child := range r.children {
		isEmpty := child.text == "" && len(child.children) == 0
		if isEmpty || slices.Contains(r.used, child.key) {
			continue
		}
		why := cmp.Or(whyDropped[child.key], "it has no counterpart in the settings")
		r.drop(r.place(child.line, quotable(child.key)), why)
	}
}

// splitCommand takes apart a whole command line in command, since Tollgate starts no shell.
// A path may have spaces of its own, so it is left whole.
func (r *reader) splitCommand(s server) server {
	words := strings.Fields(s.command.text)
	if len(words) < 2 || strings.ContainsAny(words[0], `/\$`) {
		return s
	}
	if strings.ContainsAny(s.command.text, `"'|&;<>`) || strings.Contains(words[0], "=") {
		r.fail(errors.New("its command needs a shell; put the program in command and the rest in args and env"))
		return s
	}
	var args []value
	for i, word := range words[1:] {
		field := fmt.Sprintf("word %d of command", i+2) // The program is word 1.
		args = append(args, value{text: word, at: r.place(s.command.at.Line, field)})
	}
	s.command.text = words[0]
	s.args = append(args, s.args...)
	return s
}

var plainName = regexp.MustCompile(`^[\w.-]+$`)

// quotable returns a name as a note may show it. It gives "?" for a malformed one, which is often a piece of a secret.
func quotable(name string) string {
	if !plainName.MatchString(name) || isRandom(name) {
		return "?"
	}
	return name
}
