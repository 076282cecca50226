package store

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"time"
)

// Definition is one version of a function or skill.
type Definition struct {
	Description string          `json:"description,omitempty"`
	InputSchema json.RawMessage `json:"input_schema,omitempty"`
	// A function has Code or a URL. Guarded is set when that URL came from someone who is no administrator.
	Code    string `json:"code,omitempty"`
	URL     string `json:"url,omitempty"`
	Guarded bool   `json:"guarded,omitempty"`
	// A skill has Steps, and may have an Output.
	Steps  json.RawMessage `json:"steps,omitempty"`
	Output json.RawMessage `json:"output,omitempty"`
}

// Fingerprint is a hash of all that decides what the function or skill does: its code, URL, steps and output.
func (d *Definition) Fingerprint() string {
	steps, _ := json.Marshal([]json.RawMessage{d.Steps, d.Output}) // They are valid, and this drops their spacing.
	hash := sha256.Sum256(fmt.Appendf(nil, "%q %q %s", d.Code, d.URL, steps))
	return hex.EncodeToString(hash[:16])
}

// Program is what a function or skill has beside its entry in the registry, whose id it shares.
type Program struct {
	ID string
	// Draft is what its author edits, and Live what workspaces run. For a skill the two are always the same.
	Draft, Live Definition
	// Version counts the deploys.
	Version    int64
	DeployedAt time.Time
}

func (p *Program) columns() columns {
	return columns{
		{"id", &p.ID},
		{"draft", asJSON[Definition]{&p.Draft}},
		{"live", asJSON[Definition]{&p.Live}},
		{"version", &p.Version},
		{"deployed_at", millis{&p.DeployedAt}},
	}
}

var programColumns = new(Program).columns().names()

// Program finds the program of the function or skill with this id.
func (r Reader) Program(ctx context.Context, id string) (Program, error) {
	return one[Program](ctx, r, `SELECT `+programColumns+` FROM programs WHERE id = $1`, id)
}

// PutProgram stores a new or changed program.
func (tx Tx) PutProgram(ctx context.Context, p Program) error {
	tx = tx.about(OfRow(p.ID))
	return insertAll(ctx, tx, "programs", []Program{p}, `ON CONFLICT (id) DO UPDATE
		SET draft = excluded.draft, live = excluded.live, version = excluded.version, deployed_at = excluded.deployed_at`)
}
