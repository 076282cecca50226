package clientconfig

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/names"
)

// entry is one server as the client declares it.
type entry struct {
	node
	// excluded says why the client itself does not use it.
	excluded string
}

// label is the entry's name, unless that is something like a URL with its key.
func (e entry) label() string {
	if e.key == "" || strings.Contains(e.key, "://") || isRandom(e.key) {
		return "server"
	}
	return e.key
}

func (e entry) place(line int, field string) Place {
	return Place{Line: line, Server: e.label(), Field: field}
}

func (e entry) note(text string) Note { return Note{e.place(e.line, ""), text} }

// findEntries looks wherever a client keeps servers, since a file does not say which client wrote it.
func findEntries(root node) (entries []entry, notes []Note) {
	add := func(section, disabled node) {
		if section.kind != object && section.kind != null {
			notes = append(notes, Note{Place{Line: section.line, Server: section.key}, "not converted: it must be an object of servers by name"})
			return
		}
		for i, child := range section.children {
			e := entry{node: child}
			switch {
			case slices.ContainsFunc(section.children[i+1:], func(later node) bool { return later.key == child.key }):
				e.excluded = "a later entry has the same name"
			case child.get("disabled").text == "true", child.get("enabled").text == "false",
				slices.ContainsFunc(disabled.children, func(name node) bool { return name.text == child.key }):
				e.excluded = "it is disabled"
			}
			entries = append(entries, e)
		}
	}
	for _, member := range root.children {
		switch member.key {
		case "mcpServers", "servers", "mcp.servers":
			add(member, node{})
		case "mcp":
			add(member.get("servers"), node{})
		case "projects":
			for _, project := range member.children {
				add(project.get("mcpServers"), project.get("disabledMcpServers"))
			}
		}
	}
	return entries, notes
}

// slugs holds the slugs in use, spelled as in a TOLLGATE_ variable, which must not fit two servers.
type slugs map[string]bool

func (taken slugs) claim(name string) string {
	if !names.IsPrefix(name) {
		name = names.Slug(name, names.MaxPrefix)
	}
	if name == "" {
		name = "server"
	}
	for n, free := 2, name; ; n++ {
		if spelling := strings.ToUpper(strings.ReplaceAll(free, "-", "_")); !taken[spelling] {
			taken[spelling] = true
			return free
		}
		suffix := "-" + strconv.Itoa(n)
		free = name[:min(len(name), names.MaxPrefix-len(suffix))] + suffix
	}
}
