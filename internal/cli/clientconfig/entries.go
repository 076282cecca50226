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

// label returns the name by which the entry may be shown. That is not its own if that could hold a credential.
func (e entry) label() string {
	if e.key == "" || strings.Contains(e.key, "://") || isRandom(e.key) {
		return fallbackName
	}
	return e.key
}

// fallbackName stands in for an entry's name that cannot be used.
const fallbackName = "server"

func (e entry) place(line int, field string) Place {
	return Place{Line: line, Server: e.label(), Field: field}
}

func (e entry) note(text string) Note { return Note{Place: e.place(e.line, ""), Text: text} }

// section is a place in the file that should hold servers by name.
type section struct {
	node
	// disabled lists the names of those that are turned off, for a client that keeps such a list.
	disabled node
}

// findEntries returns the entries of all sections, and a note for each section that is no object.
func findEntries(root node) (entries []entry, notes []Note) {
	for _, s := range findSections(root) {
		if s.kind != object && s.kind != null {
			notes = append(notes, Note{
				Place: Place{Line: s.line, Server: s.key},
				Text:  "not converted: it must be an object of servers by name",
			})
			continue
		}
		for i, child := range s.children {
			entries = append(entries, entry{node: child, excluded: s.whyExcluded(i)})
		}
	}
	return entries, notes
}

// findSections looks wherever a client keeps servers, since a file does not say which client wrote it.
func findSections(root node) (sections []section) {
	for _, member := range root.children {
		switch member.key {
		case "mcpServers", "servers", "mcp.servers":
			sections = append(sections, section{node: member})
		case "mcp":
			sections = append(sections, section{node: member.get("servers")})
		case "projects":
			for _, project := range member.children {
				sections = append(sections, section{
					node:     project.get("mcpServers"),
					disabled: project.get("disabledMcpServers"),
				})
			}
		}
	}
	return sections
}

// whyExcluded says why the client does not use the section's entry at index i. It is empty if the client does.
func (s section) whyExcluded(i int) string {
	child := s.children[i]
	if slices.ContainsFunc(s.children[i+1:], func(later node) bool { return later.key == child.key }) {
		return "a later entry has the same name"
	}
	isListed := slices.ContainsFunc(s.disabled.children, func(name node) bool { return name.text == child.key })
	if isListed || child.get("disabled").text == "true" || child.get("enabled").text == "false" {
		return "it is disabled"
	}
	return ""
}

// slugs holds the slugs in use, each spelled as in the name of a TOLLGATE_ variable.
// So a-b and A_B count as the same: one such variable must not fit two servers.
type slugs map[string]bool

// claim takes a valid slug that is as close to a name as is free, with a number after it if need be.
func (taken slugs) claim(name string) string {
	if !names.IsPrefix(name) {
		name = names.Slug(name, names.MaxPrefix)
	}
	if name == "" {
		name = fallbackName
	}
	slug := name
	for n := 2; taken[asInVariable(slug)]; n++ {
		suffix := "-" + strconv.Itoa(n)
		room := names.MaxPrefix - len(suffix)
		slug = name[:min(len(name), room)] + suffix
	}
	taken[asInVariable(slug)] = true
	return slug
}

func asInVariable(slug string) string { return strings.ToUpper(strings.ReplaceAll(slug, "-", "_")) }
