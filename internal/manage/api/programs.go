package api

import (
	"context"
	"encoding/json"
	"net/http"
	"reflect"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Where the functions and the skills are.
const (
	FunctionsPath = "/api/community/functions"
	SkillsPath    = "/api/community/skills"
)

// ProgramChange is what functions and skills both have.
type ProgramChange struct {
	Name        *string         `json:"name,omitempty" maxLength:"200"`
	Description *string         `json:"description,omitempty" maxLength:"10000"`
	InputSchema json.RawMessage `json:"input_schema,omitempty" doc:"A JSON Schema for an object. Absent: any arguments"`
	Visibility  *string         `json:"visibility,omitempty" enum:"public,team,private" doc:"At first, private"`
}

// FunctionChange changes a function's draft.
type FunctionChange struct {
	ProgramChange
	Code *string `json:"code,omitempty" doc:"JavaScript or TypeScript: export default async function (args, ctx) {…}"`
	URL  *string `json:"url,omitempty" maxLength:"2000" doc:"In place of code, an endpoint that takes and returns JSON"`
}

// SkillChange changes a skill.
type SkillChange struct {
	ProgramChange
	Steps  json.RawMessage `json:"steps,omitempty" doc:"A list of steps, each with id, tool, arguments and optionally if"`
	Output json.RawMessage `json:"output,omitempty" doc:"Any value, with references. Absent: the last step's result"`
}

// NewFunction asks for a function. It needs name, and code or url.
type NewFunction struct {
	FunctionChange
	Slug string `json:"slug,omitempty" doc:"Absent: made from the name"`
}

// NewSkill asks for a skill. It needs name and steps.
type NewSkill struct {
	SkillChange
	Slug string `json:"slug,omitempty" doc:"Absent: made from the name"`
}

func (c ProgramChange) edit() registry.ProgramEdit {
	return registry.ProgramEdit{Name: c.Name, Description: c.Description, InputSchema: c.InputSchema, Visibility: c.Visibility}
}

func (c FunctionChange) edit() registry.ProgramEdit {
	edit := c.ProgramChange.edit()
	edit.Code, edit.URL = c.Code, c.URL
	return edit
}

func (c SkillChange) edit() registry.ProgramEdit {
	edit := c.ProgramChange.edit()
	edit.Steps, edit.Output = c.Steps, c.Output
	return edit
}

// ProgramSummary is a function or skill in a list.
type ProgramSummary struct {
	ID          string `json:"id"`
	Slug        string `json:"slug"`
	Author      string `json:"author"`
	Name        string `json:"name"`
	Description string `json:"description"`
	Visibility  string `json:"visibility" enum:"public,team,private"`
	Status      string `json:"status" enum:"draft,deployed"`
	CreatedAt   int64  `json:"created_at"`
	UpdatedAt   int64  `json:"updated_at"`
}

// Program is a function or skill. Its editors see the draft, and others what is live.
type Program struct {
	ProgramSummary
	InputSchema json.RawMessage `json:"input_schema,omitempty"`
	Code        string          `json:"code,omitempty"`
	URL         string          `json:"url,omitempty"`
	Steps       json.RawMessage `json:"steps,omitempty"`
	Output      json.RawMessage `json:"output,omitempty"`
	Version     int64           `json:"version" doc:"How many times it has been deployed"`
	DeployedAt  *int64          `json:"deployed_at"`
	Undeployed  bool            `json:"undeployed_changes"`
}

// FunctionList is a page of functions.
type FunctionList struct {
	Functions []ProgramSummary `json:"functions"`
	Total     int64            `json:"total"`
}

// SkillList is a page of skills.
type SkillList struct {
	Skills []ProgramSummary `json:"skills"`
	Total  int64            `json:"total"`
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

func (a *api) programRoutes() {
	a.commonProgramRoutes(store.KindFunction, FunctionsPath, "logs")
	a.commonProgramRoutes(store.KindSkill, SkillsPath, "runs")
	handle(a, route{pattern: "POST " + FunctionsPath, id: "createFunction", summary: "Create a function, as a draft", status: http.StatusCreated},
		func(ctx context.Context, by auth.Caller, in *struct{ Body NewFunction }) (Program, error) {
			return showProgram(a.Registry.CreateProgram(ctx, by, store.KindFunction, in.Body.Slug, in.Body.edit()))
		})
	handle(a, route{pattern: "POST " + SkillsPath, id: "createSkill", summary: "Create a skill", status: http.StatusCreated},
		func(ctx context.Context, by auth.Caller, in *struct{ Body NewSkill }) (Program, error) {
			return showProgram(a.Registry.CreateProgram(ctx, by, store.KindSkill, in.Body.Slug, in.Body.edit()))
		})
	handle(a, route{pattern: "PATCH " + FunctionsPath + "/{id}", id: "updateFunction", summary: "Change a function's draft"},
		func(ctx context.Context, by auth.Caller, in *programInput[FunctionChange]) (Program, error) {
			return showProgram(a.Registry.UpdateProgram(ctx, by, store.KindFunction, in.Ref, in.Body.edit()))
		})
	handle(a, route{pattern: "PATCH " + SkillsPath + "/{id}", id: "updateSkill", summary: "Change a skill"},
		func(ctx context.Context, by auth.Caller, in *programInput[SkillChange]) (Program, error) {
			return showProgram(a.Registry.UpdateProgram(ctx, by, store.KindSkill, in.Ref, in.Body.edit()))
		})
	handle(a, route{pattern: "GET " + FunctionsPath, id: "listFunctions", summary: "List the functions that you may see"},
		func(ctx context.Context, by auth.Caller, in *programSearch) (FunctionList, error) {
			found, total, err := a.Registry.Search(ctx, by, store.KindFunction, in.Query, in.page())
			return FunctionList{each(found, summarizeProgram), total}, err
		})
	handle(a, route{pattern: "GET " + SkillsPath, id: "listSkills", summary: "List the skills that you may see"},
		func(ctx context.Context, by auth.Caller, in *programSearch) (SkillList, error) {
			found, total, err := a.Registry.Search(ctx, by, store.KindSkill, in.Query, in.page())
			return SkillList{each(found, summarizeProgram), total}, err
		})
	handle(a, route{pattern: "POST " + FunctionsPath + "/{id}/deploy", id: "deployFunction", summary: "Make a function's draft live"},
		func(ctx context.Context, by auth.Caller, in *AtProgram) (Program, error) {
			if err := a.Gate.Count(passIn(ctx)); err != nil {
				return Program{}, err
			}
			return showProgram(a.Registry.Deploy(ctx, by, in.Ref))
		})
	handle(a, route{pattern: "POST " + FunctionsPath + "/{id}/run", id: "tryFunction", summary: "Try a function's draft, with no secrets"}, a.tryFunction)
}

func (a *api) commonProgramRoutes(kind, path, runs string) {
	noun := strings.ToUpper(kind[:1]) + kind[1:]
	handle(a, route{pattern: "GET " + path + "/{id}", id: "get" + noun, summary: "Show a " + kind},
		func(ctx context.Context, by auth.Caller, in *AtProgram) (Program, error) {
			return showProgram(a.Registry.Program(ctx, by, kind, in.Ref))
		})
	handle(a, route{pattern: "DELETE " + path + "/{id}", id: "delete" + noun, summary: "Delete a " + kind + ", from every workspace too"},
		func(ctx context.Context, by auth.Caller, in *AtProgram) (Success, error) {
			return succeeded(a.Registry.DeleteProgram(ctx, by, kind, in.Ref))
		})
	handle(a, route{pattern: "GET " + path + "/{id}/" + runs, id: "list" + noun + "Runs", summary: "List its latest runs in the workspaces that you manage"},
		func(ctx context.Context, by auth.Caller, in *runsInput) (RunList, error) {
			found, err := a.Registry.Runs(ctx, by, kind, in.Ref, in.page())
			return RunList{Runs: each(found, showRun), NextOffset: in.next(len(found))}, err
		})
}

func (a *api) tryFunction(ctx context.Context, by auth.Caller, in *programInput[ToolArguments]) (Trial, error) {
	if err := a.Gate.Count(passIn(ctx)); err != nil {
		return Trial{}, err
	}
	result, run, err := a.Registry.Try(ctx, by, in.Ref, wire.Raw(in.Body.Arguments))
	return Trial{Result: json.RawMessage(result.Raw()), Logs: showRun(run).Logs, DurationMS: showRun(run).DurationMS}, err
}

func summarizeProgram(s store.Server) ProgramSummary {
	shown := ProgramSummary{
		ID: s.ID, Slug: s.Slug, Author: s.Author, Name: s.Name, Description: s.Description, Visibility: s.Visibility, Status: "deployed",
		CreatedAt: s.CreatedAt.Unix(), UpdatedAt: s.UpdatedAt.Unix(),
	}
	if s.Fingerprint == "" {
		shown.Status = "draft"
	}
	return shown
}

func showProgram(p registry.Program, err error) (Program, error) {
	d := p.Draft
	shown := Program{
		ProgramSummary: summarizeProgram(p.Entry), InputSchema: d.InputSchema, Code: d.Code, URL: d.URL, Steps: d.Steps, Output: d.Output,
		Version: p.Version, DeployedAt: unixOrNull(p.DeployedAt), Undeployed: !reflect.DeepEqual(d, p.Live),
	}
	shown.Description = d.Description
	return shown, err
}
