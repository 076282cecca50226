// Package clientconfig turns the MCP settings of desktop clients and editors into Tollgate's.
// Nothing that it returns holds a credential's value, errors included.
package clientconfig

import (
	"errors"
	"fmt"

	"github.com/tollgate-mcp/tollgate/internal/base/names"
)

// Result is a converted file.
type Result struct {
	// YAML declares workspaces.default.servers. It is empty if no entry could be converted.
	YAML string
	// Variables must all be set for YAML to load.
	Variables []Variable
	Notes     []Note
}

// Variable is a ${NAME} in the settings.
type Variable struct {
	Name string
	// Value says what to set it to, without quoting the file.
	Value string
	Uses  []Place
}

// Place is a spot in the client's file. Field is empty for an entry as a whole.
type Place struct {
	Line          int
	Server, Field string
}

func (p Place) String() string {
	if p.Field == "" {
		return fmt.Sprintf("line %d, %s", p.Line, p.Server)
	}
	return fmt.Sprintf("line %d, %s, %s", p.Line, p.Server, p.Field)
}

// Note tells of something that was left out or changed, or that may need adding.
type Note struct {
	Place Place
	Text  string
}

var errNoServers = errors.New(`no MCP servers found; expected them under "mcpServers", "servers" or "mcp.servers"`)

// Convert reads a client's settings file. A faulty entry is a note, so that the others still move.
func Convert(data []byte) (Result, error) {
	root, err := parse(data)
	if err != nil {
		return Result{}, err
	}
	entries, notes := findEntries(root)
	if len(entries)+len(notes) == 0 {
		return Result{}, errNoServers
	}
	notes = append(notes, encodingNotes(data)...)
	var (
		vars    = newVariables(entries)
		taken   = slugs{}
		seen    = map[string]int{}
		servers []server
	)
	for _, e := range entries {
		s, remarks, err := readServer(e)
		fingerprint := e.fingerprint()
		if line, repeated := seen[fingerprint]; err == nil && repeated {
			err = fmt.Errorf("it repeats the entry on line %d", line)
		}
		if err != nil {
			notes = append(notes, e.note("not converted: "+err.Error()))
			continue
		}
		seen[fingerprint] = e.line
		if s.slug = taken.claim(e.label()); s.slug != e.key {
			notes = append(notes, e.note("renamed to "+s.slug+": a slug must be unique, and be "+names.PrefixRule))
		}
		notes = append(notes, remarks...)
		if s.mayNeedSignIn() {
			notes = append(notes, e.note(`has no credential; add "auth_type: oauth" if the server asks people to sign in`))
		}
		servers = append(servers, vars.substitute(s))
	}
	return Result{YAML: render(servers), Variables: vars.list, Notes: notes}, nil
}
