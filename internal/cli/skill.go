package cli

import (
	"cmp"
	"encoding/json"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

var skills = programKind{noun: "skill", route: api.SkillsPath, runs: "runs"}

func skillCommand(f *flags) *cobra.Command {
	deploy := managing(f, "deploy FILE", "Create or change a skill, from YAML or JSON", deploySkill)
	deploy.Aliases = []string{"create"}
	cmd := group("skill", "Manage skills: tools that call other tools", deploy)
	cmd.AddCommand(skills.commands(f)...)
	return cmd
}

func deploySkill(r remote) error {
	path := r.args[0]
	var wanted api.NewSkill
	if err := readYAML(path, &wanted); err != nil {
		return err
	}
	// The file is the whole skill, so what it no longer has must go.
	if wanted.Output == nil {
		wanted.Output = json.RawMessage(wire.Null)
	}
	if wanted.InputSchema == nil {
		wanted.InputSchema = json.RawMessage(wire.Null)
	}

	// Only a new skill is named after its file. One that exists keeps its name.
	fresh := wanted
	fresh.Slug = cmp.Or(wanted.Slug, slugFor(wanted.Name, path))
	fresh.Name = cmp.Or(wanted.Name, new(fileStem(path)))
	reply, err := saveProgram(r, skills, fresh.Slug, wanted.SkillChange, fresh)
	if err != nil {
		return err
	}
	return show(r.printer, reply, r.deployed)
}
