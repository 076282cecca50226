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
	return registry.ProgramEdit{
		Name:        c.Name,
		Description: c.Description,
		InputSchema: c.InputSchema,
		Visibility:  c.Visibility,
	}
}

func functionEdit(c api.FunctionChange) registry.ProgramEdit {
	edit := programEdit(c.ProgramChange)
	edit.Code = c.Code
	edit.URL = c.URL
	return edit
}

func skillEdit(c api.SkillChange) registry.ProgramEdit {
	edit := programEdit(c.ProgramChange)
	edit.Steps = c.Steps
	edit.Output = c.Output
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

func (h *handlers) programRoutes() {
	h.commonProgramRoutes(store.KindFunction, api.FunctionsPath, "logs")
	h.commonProgramRoutes(store.KindSkill, api.SkillsPath, "runs")
	handle(h, h.createFunction, route{
		pattern: "POST " + api.FunctionsPath,
		id:      "createFunction",
		summary: "Create a function, as a draft",
		status:  http.StatusCreated,
	})
	handle(h, h.createSkill, route{
		pattern: "POST " + api.SkillsPath,
		id:      "createSkill",
		summary: "Create a skill",
		status:  http.StatusCreated,
	})
	handle(h, h.updateFunction, route{
		pattern: "PATCH " + api.FunctionsPath + "/{id}",
		id:      "updateFunction",
		summary: "Change a function's draft",
	})
	handle(h, h.updateSkill, route{
		pattern: "PATCH " + api.SkillsPath + "/{id}",
		id:      "updateSkill",
		summary: "Change a skill",
	})
	handle(h, h.listFunctions, route{
		pattern: "GET " + api.FunctionsPath,
		id:      "listFunctions",
		summary: "List the functions that you may see",
	})
	handle(h, h.listSkills, route{
		pattern: "GET " + api.SkillsPath,
		id:      "listSkills",
		summary: "List the skills that you may see",
	})
	handle(h, h.deployFunction, route{
		pattern: "POST " + api.FunctionsPath + "/{id}/deploy",
		id:      "deployFunction",
		summary: "Make a function's draft live",
	})
	handle(h, h.tryFunction, route{
		pattern: "POST " + api.FunctionsPath + "/{id}/run",
		id:      "tryFunction",
		summary: "Try a function's draft, with no secrets",
	})
}

func (h *handlers) createFunction(
	ctx context.Context, by auth.Caller, in *withBody[api.NewFunction],
) (api.Program, error) {
	edit := functionEdit(in.Body.FunctionChange)
	return showProgram(h.Registry.CreateProgram(ctx, by, store.KindFunction, in.Body.Slug, edit))
}

func (h *handlers) createSkill(ctx context.Context, by auth.Caller, in *withBody[api.NewSkill]) (api.Program, error) {
	edit := skillEdit(in.Body.SkillChange)
	return showProgram(h.Registry.CreateProgram(ctx, by, store.KindSkill, in.Body.Slug, edit))
}

func (h *handlers) updateFunction(
	ctx context.Context, by auth.Caller, in *programInput[api.FunctionChange],
) (api.Program, error) {
	return showProgram(h.Registry.UpdateProgram(ctx, by, store.KindFunction, in.Ref, functionEdit(in.Body)))
}

func (h *handlers) updateSkill(
	ctx context.Context, by auth.Caller, in *programInput[api.SkillChange],
) (api.Program, error) {
	return showProgram(h.Registry.UpdateProgram(ctx, by, store.KindSkill, in.Ref, skillEdit(in.Body)))
}

func (h *handlers) listFunctions(ctx context.Context, by auth.Caller, in *programSearch) (api.FunctionList, error) {
	found, total, err := h.Registry.Search(ctx, by, store.KindFunction, in.Query, in.page())
	return api.FunctionList{Functions: each(found, summarizeProgram), Total: total}, err
}

func (h *handlers) listSkills(ctx context.Context, by auth.Caller, in *programSearch) (api.SkillList, error) {
	found, total, err := h.Registry.Search(ctx, by, store.KindSkill, in.Query, in.page())
	return api.SkillList{Skills: each(found, summarizeProgram), Total: total}, err
}

// deployFunction counts against the caller's rate, since it runs a worker as a call does.
func (h *handlers) deployFunction(ctx context.Context, by auth.Caller, in *AtProgram) (api.Program, error) {
	if err := h.Gate.Count(passIn(ctx)); err != nil {
		return api.Program{}, err
	}
	return showProgram(h.Registry.Deploy(ctx, by, in.Ref))
}

// commonProgramRoutes adds the routes that functions and skills both have. runs is the last segment of their log's.
func (h *handlers) commonProgramRoutes(kind, path, runs string) {
	noun := strings.ToUpper(kind[:1]) + kind[1:]
	programs := programHandlers{registry: h.Registry, kind: kind}
	handle(h, programs.get, route{
		pattern: "GET " + path + "/{id}",
		id:      "get" + noun,
		summary: "Show a " + kind,
	})
	handle(h, programs.delete, route{
		pattern: "DELETE " + path + "/{id}",
		id:      "delete" + noun,
		summary: "Delete a " + kind + ", from every workspace too",
	})
	handle(h, programs.listRuns, route{
		pattern: "GET " + path + "/{id}/" + runs,
		id:      "list" + noun + "Runs",
		summary: "List its latest runs in the workspaces that you manage",
	})
}

// programHandlers serves either the functions or the skills.
type programHandlers struct {
	registry *registry.Service
	kind     string
}

func (p programHandlers) get(ctx context.Context, by auth.Caller, in *AtProgram) (api.Program, error) {
	return showProgram(p.registry.Program(ctx, by, p.kind, in.Ref))
}

func (p programHandlers) delete(ctx context.Context, by auth.Caller, in *AtProgram) (api.Success, error) {
	return succeeded(p.registry.DeleteProgram(ctx, by, p.kind, in.Ref))
}

func (p programHandlers) listRuns(ctx context.Context, by auth.Caller, in *runsInput) (api.RunList, error) {
	found, err := p.registry.Runs(ctx, by, p.kind, in.Ref, in.page())
	return api.RunList{Runs: each(found, showRun), NextOffset: in.next(len(found))}, err
}

func (h *handlers) tryFunction(
	ctx context.Context, by auth.Caller, in *programInput[api.ToolArguments],
) (api.Trial, error) {
	if err := h.Gate.Count(passIn(ctx)); err != nil {
		return api.Trial{}, err
	}
	result, run, err := h.Registry.Try(ctx, by, in.Ref, wire.Raw(in.Body.Arguments))
	return api.Trial{
		Result:     json.RawMessage(result.Raw()),
		Logs:       orEmpty(run.Logs),
		DurationMS: millis(run.Micros),
	}, err
}

func summarizeProgram(s store.Server) api.ProgramSummary {
	shown := api.ProgramSummary{
		ID:          s.ID,
		Slug:        s.Slug,
		Author:      s.Author,
		Name:        s.Name,
		Description: s.Description,
		Visibility:  s.Visibility,
		Status:      "deployed",
		CreatedAt:   s.CreatedAt.Unix(),
		UpdatedAt:   s.UpdatedAt.Unix(),
	}
	if s.Fingerprint == "" {
		shown.Status = "draft"
	}
	return shown
}

func showProgram(p registry.Program, err error) (api.Program, error) {
	draft := p.Draft
	summary := summarizeProgram(p.Entry)
	summary.Description = draft.Description
	return api.Program{
		ProgramSummary: summary,
		InputSchema:    draft.InputSchema,
		Code:           draft.Code,
		URL:            draft.URL,
		Steps:          draft.Steps,
		Output:         draft.Output,
		Version:        p.Version,
		DeployedAt:     unixOrNull(p.DeployedAt),
		Undeployed:     !reflect.DeepEqual(draft, p.Live),
	}, err
}
