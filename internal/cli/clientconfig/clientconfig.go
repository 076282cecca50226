// Package clientconfig turns the MCP settings of desktop clients and editors into Tollgate's.
// Nothing that it returns holds a credential's value, errors included.
//
// Convert works in steps. It parses the file (parse.go), finds the entries (entries.go) and reads each as a server
// (server.go). It then guesses where the credentials are (secrets.go, args.go and guess.go), puts variables in their
// place (substitute.go), and writes the YAML (render.go).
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
	// Servers has the lines of YAML below "servers:", which fit any workspace.
	Servers string
	// Variables must all be set for YAML to load.
	Variables []Variable
	// Notes say what the person should know or do.
	Notes []Note
}

// Variable is a ${NAME} in the settings.
type Variable struct {
	Name string
	// Value says what to set it to, without quoting the file.
	Value string
	// Uses are the places in the client's file that it stands for.
	Uses []Place
}

// Place is a spot in the client's file. Field is empty for an entry as a whole.
type Place struct {
	Line          int
	Server, Field string
}

// String gives a text such as "line 4, github, env.TOKEN".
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
	if len(entries) == 0 && len(notes) == 0 {
		return Result{}, errNoServers
	}

	c := &conversion{
		variables: newVariables(entries),
		slugs:     slugs{},
		converted: map[string]int{},
		notes:     append(notes, encodingNotes(data)...),
	}
	for _, e := range entries {
		if err := c.add(e); err != nil {
			c.note(e, "not converted: "+err.Error())
		}
	}
	result := Result{Servers: render(c.servers), Variables: c.variables.list, Notes: c.notes}
	if result.Servers != "" {
		result.YAML = "workspaces:\n  default:\n    servers:\n" + result.Servers
	}
	return result, nil
}

// conversion is what has come of a file's entries so far.
type conversion struct {
	variables *variables
	slugs     slugs
	// converted has the line of each entry that became a server, by its fingerprint.
	converted map[string]int
	servers   []server
	notes     []Note
}

func (c *conversion) note(e entry, text string) { c.notes = append(c.notes, e.note(text)) }

// add makes a server of an entry, or says why it cannot.
func (c *conversion) add(e entry) error {
	s, remarks, err := readServer(e)
	if err != nil {
		return err
	}
	fingerprint := e.fingerprint()
	if line, repeated := c.converted[fingerprint]; repeated {
		return fmt.Errorf("it repeats the entry on line %d", line)
	}
	c.converted[fingerprint] = e.line

	s.slug = c.slugs.claim(e.label())
	if s.slug != e.key {
		c.note(e, "renamed to "+s.slug+": a slug must be unique, and be "+names.PrefixRule)
	}
	c.notes = append(c.notes, remarks...)
	if s.mayNeedSignIn() {
		c.note(e, `has no credential; add "auth_type: oauth" if the server asks people to sign in`)
	}
	c.servers = append(c.servers, c.variables.substitute(s))
	return nil
}
