package cli

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/base/names"
	"github.com/tollgate-mcp/tollgate/internal/base/textfile"
	"github.com/tollgate-mcp/tollgate/internal/hosted/function/worker"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func workerCommand() *cobra.Command {
	return &cobra.Command{Use: worker.Command, Hidden: true, Args: cobra.NoArgs, Run: func(*cobra.Command, []string) { worker.Serve(os.Stdin, os.Stdout) }}
}

func readText(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	return textfile.Decode(data)
}

// readYAML reads a YAML or JSON file as the JSON that the API takes.
func readYAML[T any](path string, into *T) error {
	text, err := readText(path)
	if err != nil {
		return err
	}
	encoded, err := textfile.JSON(text)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	decoder := json.NewDecoder(bytes.NewReader(encoded))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return fmt.Errorf("%s: %s", path, strings.TrimPrefix(err.Error(), "json: "))
	}
	return nil
}

// saveProgram changes the caller's function or skill of that slug, or creates it. With no slug or name, the file's name gives them.
func saveProgram[Change, New any](r remote, base string, wantedSlug *string, common *api.ProgramChange, change *Change, fresh *New) (apiclient.Reply[api.Program], error) {
	stem := strings.TrimSuffix(filepath.Base(r.args[0]), filepath.Ext(r.args[0]))
	*wantedSlug = cmp.Or(*wantedSlug, names.Slug(*cmp.Or(common.Name, &stem), registry.MaxSlug))
	reply, err := apiclient.Send[api.Program](r.ctx, r.Client, http.MethodPatch, apiclient.Path(base, *wantedSlug), change)
	if refusal, ok := errors.AsType[*apiclient.Error](err); !ok || refusal.Status != http.StatusNotFound {
		return reply, err
	}
	common.Name = cmp.Or(common.Name, &stem)
	return apiclient.Send[api.Program](r.ctx, r.Client, http.MethodPost, base, fresh)
}

func (p printer) deployed(program api.Program) {
	p.line(fmt.Sprintf("Deployed @%s/%s, version %d. To add it: tollgate workspace server add WORKSPACE %[2]s", program.Author, program.Slug, program.Version))
}

func deployFunctionCommand(f *flags) *cobra.Command {
	var (
		given      api.NewFunction
		schemaFile string
	)
	cmd := managing(f, "deploy FILE", "Create or change a function, and make it live. FILE is its code, or all its fields as YAML or JSON", func(r remote) (err error) {
		var wanted api.NewFunction
		switch path := r.args[0]; strings.ToLower(filepath.Ext(path)) {
		case ".yaml", ".yml", ".json":
			err = readYAML(path, &wanted)
		default:
			wanted.Code = new("")
			*wanted.Code, err = readText(path)
		}
		if err == nil && schemaFile != "" {
			err = readYAML(schemaFile, &wanted.InputSchema)
		}
		if err != nil {
			return err
		}
		wanted.Slug, wanted.Name = cmp.Or(given.Slug, wanted.Slug), cmp.Or(given.Name, wanted.Name)
		wanted.Description, wanted.Visibility = cmp.Or(given.Description, wanted.Description), cmp.Or(given.Visibility, wanted.Visibility)
		saved, err := saveProgram(r, api.FunctionsPath, &wanted.Slug, &wanted.ProgramChange, &wanted.FunctionChange, &wanted)
		if err != nil {
			return err
		}
		return send(r, http.MethodPost, apiclient.Path(api.FunctionsPath, saved.Body.ID, "deploy"), struct{}{}, r.deployed)
	})
	cmd.Flags().StringVar(&given.Slug, "slug", "", "its tool is SLUG__run (default: made from the name)")
	cmd.Flags().StringVar(&schemaFile, "schema", "", "a `file` with its input_schema")
	optionalText(cmd, &given.Name, "name", "its `name` (default: the file's)")
	optionalText(cmd, &given.Description, "description", "what a model is told of it, as `text`")
	optionalText(cmd, &given.Visibility, "visibility", visibilityUsage)
	return cmd
}

func functionCommand(f *flags) *cobra.Command {
	run := managing(f, "run FUNCTION [ARGUMENTS]", "Try a function with arguments in JSON, with no secrets", func(r remote) error {
		body, err := toolArguments(r.args[1:])
		if err != nil {
			return err
		}
		reply, err := apiclient.Send[api.Trial](r.ctx, r.Client, http.MethodPost, apiclient.Path(api.FunctionsPath, r.args[0], "run"), body)
		for _, line := range reply.Body.Logs {
			fmt.Fprintln(r.cmd.ErrOrStderr(), printable(line))
		}
		return showResult(r.printer, reply, err, reply.Body.Result)
	})
	list := managing(f, "list", "List the functions that you may see", func(r remote) error {
		return get(r, apiclient.WithQuery(api.FunctionsPath, "limit", "1000"), func(list api.FunctionList) { r.programs(list.Functions, "function") })
	})
	return group("function", "Manage functions: tools that are code", append(programCommands(f, "function", api.FunctionsPath, "logs"), deployFunctionCommand(f), run, list)...)
}

func skillCommand(f *flags) *cobra.Command {
	deploy := managing(f, "deploy FILE", "Create or change a skill, from YAML or JSON", func(r remote) error {
		var wanted api.NewSkill
		if err := readYAML(r.args[0], &wanted); err != nil {
			return err
		}
		// The file is the whole skill, so what it no longer has must go.
		for _, field := range []*json.RawMessage{&wanted.Output, &wanted.InputSchema} {
			if *field == nil {
				*field = json.RawMessage(wire.Null)
			}
		}
		reply, err := saveProgram(r, api.SkillsPath, &wanted.Slug, &wanted.ProgramChange, &wanted.SkillChange, &wanted)
		return show(r.printer, reply, err, r.deployed)
	})
	deploy.Aliases = []string{"create"}
	list := managing(f, "list", "List the skills that you may see", func(r remote) error {
		return get(r, apiclient.WithQuery(api.SkillsPath, "limit", "1000"), func(list api.SkillList) { r.programs(list.Skills, "skill") })
	})
	return group("skill", "Manage skills: tools that call other tools", append(programCommands(f, "skill", api.SkillsPath, "runs"), deploy, list)...)
}

func programCommands(f *flags, noun, base, runs string) []*cobra.Command {
	var q query
	argument := " " + strings.ToUpper(noun)
	latest := managing(f, runs+argument, "Show its latest runs", func(r remote) error { return get(r, q.on(apiclient.Path(base, r.args[0], runs)), r.runs) })
	q = queryFlags(latest, pagingFlags...)
	return []*cobra.Command{
		latest,
		managing(f, "delete"+argument, "Delete it, from every workspace too", func(r remote) error { return r.remove(apiclient.Path(base, r.args[0]), "Deleted", r.args[0]) }),
		managing(f, "show"+argument, "Show it", func(r remote) error {
			return get(r, apiclient.Path(base, r.args[0]), func(p api.Program) {
				r.fields("Name", p.Name, "Slug", p.Slug, "Id", p.ID, "Description", p.Description, "Visibility", p.Visibility, "Deployed", when(p.DeployedAt),
					"Input", string(p.InputSchema), "URL", p.URL, "Steps", string(p.Steps), "Output", string(p.Output))
				fmt.Fprintln(r.out, "\n"+printable(p.Code))
			})
		}),
	}
}

func (p printer) programs(all []api.ProgramSummary, noun string) {
	table(p, all, fmt.Sprintf(`None yet. Make one with "tollgate %s deploy FILE".`, noun), "SLUG\tAUTHOR\tSTATUS\tVISIBILITY\tID\tDESCRIPTION", func(s api.ProgramSummary) []string {
		return []string{s.Slug, s.Author, s.Status, s.Visibility, s.ID, shorten(s.Description)}
	})
}

func (p printer) runs(list api.RunList) {
	if len(list.Runs) == 0 {
		p.line("It has not run yet, in any workspace that you manage.")
	}
	for _, run := range list.Runs {
		p.line(when(&run.At), run.Status, fmt.Sprintf("%.0f ms", run.DurationMS), run.Source, run.Actor, run.Error)
		for _, step := range run.Steps {
			p.line("   ", step.ID+":", step.Outcome, "("+step.Tool+")")
		}
		for _, line := range run.Logs {
			p.line("   ", line)
		}
	}
	p.more(list.NextOffset)
}
