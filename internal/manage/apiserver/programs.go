package apiserver

import (
	"context"
	"encoding/json"
	"net/http"
	"reflect"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func programEdit(c api.ProgramChange) registry.ProgramEdit {
	return registry.ProgramEdit{Name: c.Name, Description: c.Description, InputSchema: c.InputSchema, Visibility: c.Visibility}
}

func functionEdit(c api.FunctionChange) registry.ProgramEdit {
	edit := programEdit(c.ProgramChange)
	edit.Code, edit.URL = c.Code, c.URL
	return edit
}

func skillEdit(c api.SkillChange) registry.ProgramEdit {
	edit := programEdit(c.ProgramChange)
	edit.Steps, edit.Output = c.Steps, c.Output
	return edit
}

// AtProgram is the part of a path that names a function or skill.
type AtProgram struct {
	Ref string `path:"id" doc:"Its id, or the slug of one of your own"`
}

type (
	programSearch struct {
		Query string `query:"q" maxLength:"200"`
		Paging
	}
	programInput[Body any] struct {
		AtProgram
		Body Body
	}
)

func (a *server) programRoutes() {
	a.commonProgramRoutes(store.KindFunction, api.FunctionsPath, "logs")
	a.commonProgramRoutes(store.KindSkill, api.SkillsPath, "runs")
	handle(a, route{pattern: "POST " + api.FunctionsPath, id: "createFunction", summary: "Create a function, as a draft", status: http.StatusCreated},
		func(ctx context.Context, by auth.Caller, in *struct{ Body api.NewFunction }) (api.Program, error) {
			return showProgram(a.Registry.CreateProgram(ctx, by, store.KindFunction, in.Body.Slug, functionEdit(in.Body.FunctionChange)))
		})
	handle(a, route{pattern: "POST " + api.SkillsPath, id: "createSkill", summary: "Create a skill", status: http.StatusCreated},
		func(ctx context.Context, by auth.Caller, in *struct{ Body api.NewSkill }) (api.Program, error) {
			return showProgram(a.Registry.CreateProgram(ctx, by, store.KindSkill, in.Body.Slug, skillEdit(in.Body.SkillChange)))
		})
	handle(a, route{pattern: "PATCH " + api.FunctionsPath + "/{id}", id: "updateFunction", summary: "Change a function's draft"},
		func(ctx context.Context, by auth.Caller, in *programInput[api.FunctionChange]) (api.Program, error) {
			return showProgram(a.Registry.UpdateProgram(ctx, by, store.KindFunction, in.Ref, functionEdit(in.Body)))
		})
	handle(a, route{pattern: "PATCH " + api.SkillsPath + "/{id}", id: "updateSkill", summary: "Change a skill"},
		func(ctx context.Context, by auth.Caller, in *programInput[api.SkillChange]) (api.Program, error) {
			return showProgram(a.Registry.UpdateProgram(ctx, by, store.KindSkill, in.Ref, skillEdit(in.Body)))
		})
	handle(a, route{pattern: "GET " + api.FunctionsPath, id: "listFunctions", summary: "List the functions that you may see"},
		func(ctx context.Context, by auth.Caller, in *programSearch) (api.FunctionList, error) {
			found, total, err := a.Registry.Search(ctx, by, store.KindFunction, in.Query, in.page())
			return api.FunctionList{each(found, summarizeProgram), total}, err
		})
	handle(a, route{pattern: "GET " + api.SkillsPath, id: "listSkills", summary: "List the skills that you may see"},
		func(ctx context.Context, by auth.Caller, in *programSearch) (api.SkillList, error) {
			found, total, err := a.Registry.Search(ctx, by, store.KindSkill, in.Query, in.page())
			return api.SkillList{each(found, summarizeProgram), total}, err
		})
	handle(a, route{pattern: "POST " + api.FunctionsPath + "/{id}/deploy", id: "deployFunction", summary: "Make a function's draft live"},
		func(ctx context.Context, by auth.Caller, in *AtProgram) (api.Program, error) {
			if err := a.Gate.Count(passIn(ctx)); err != nil {
				return api.Program{}, err
			}
			return showProgram(a.Registry.Deploy(ctx, by, in.Ref))
		})
	handle(a, route{pattern: "POST " + api.FunctionsPath + "/{id}/run", id: "tryFunction", summary: "Try a function's draft, with no secrets"}, a.tryFunction)
}

func (a *server) commonProgramRoutes(kind, path, runs string) {
	noun := strings.ToUpper(kind[:1]) + kind[1:]
	handle(a, route{pattern: "GET " + path + "/{id}", id: "get" + noun, summary: "Show a " + kind},
		func(ctx context.Context, by auth.Caller, in *AtProgram) (api.Program, error) {
			return showProgram(a.Registry.Program(ctx, by, kind, in.Ref))
		})
	handle(a, route{pattern: "DELETE " + path + "/{id}", id: "delete" + noun, summary: "Delete a " + kind + ", from every workspace too"},
		func(ctx context.Context, by auth.Caller, in *AtProgram) (api.Success, error) {
			return succeeded(a.Registry.DeleteProgram(ctx, by, kind, in.Ref))
		})
	handle(a, route{pattern: "GET " + path + "/{id}/" + runs, id: "list" + noun + "Runs", summary: "List its latest runs in the workspaces that you manage"},
		func(ctx context.Context, by auth.Caller, in *runsInput) (api.RunList, error) {
			found, err := a.Registry.Runs(ctx, by, kind, in.Ref, in.page())
			return api.RunList{Runs: each(found, showRun), NextOffset: in.next(len(found))}, err
		})
}

func (a *server) tryFunction(ctx context.Context, by auth.Caller, in *programInput[api.ToolArguments]) (api.Trial, error) {
	if err := a.Gate.Count(passIn(ctx)); err != nil {
		return api.Trial{}, err
	}
	result, run, err := a.Registry.Try(ctx, by, in.Ref, wire.Raw(in.Body.Arguments))
	return api.Trial{Result: json.RawMessage(result.Raw()), Logs: showRun(run).Logs, DurationMS: showRun(run).DurationMS}, err
}

func summarizeProgram(s store.Server) api.ProgramSummary {
	shown := api.ProgramSummary{
		ID: s.ID, Slug: s.Slug, Author: s.Author, Name: s.Name, Description: s.Description, Visibility: s.Visibility, Status: "deployed",
		CreatedAt: s.CreatedAt.Unix(), UpdatedAt: s.UpdatedAt.Unix(),
	}
	if s.Fingerprint == "" {
		shown.Status = "draft"
	}
	return shown
}

func showProgram(p registry.Program, err error) (api.Program, error) {
	d := p.Draft
	shown := api.Program{
		ProgramSummary: summarizeProgram(p.Entry), InputSchema: d.InputSchema, Code: d.Code, URL: d.URL, Steps: d.Steps, Output: d.Output,
		Version: p.Version, DeployedAt: unixOrNull(p.DeployedAt), Undeployed: !reflect.DeepEqual(d, p.Live),
	}
	shown.Description = d.Description
	return shown, err
}
