package dashboard

import (
	"encoding/json"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// programKind is how functions and skills differ.
type programKind struct {
	Noun, Title, Path string
	route, runs       string
	// starter fills the form for a new one.
	starter api.Program
}

var programKinds = map[string]programKind{
	store.KindFunction: {Noun: store.KindFunction, Title: "Functions", Path: "/functions", route: api.FunctionsPath, runs: "logs", starter: api.Program{
		Code:        "export default async function (args, ctx) {\n  return { greeting: `Hello, ${args.name}` };\n}\n",
		InputSchema: json.RawMessage(`{"type":"object","properties":{"name":{"type":"string"}},"required":["name"]}`),
	}},
	store.KindSkill: {Noun: store.KindSkill, Title: "Skills", Path: "/skills", route: api.SkillsPath, runs: "runs"},
}

type programsPage struct {
	Kind     programKind
	Programs listing[api.ProgramSummary]
}

// programPage shows a function or skill, or with no ID the form for a new one.
type programPage struct {
	Kind       programKind
	Program    api.Program
	Editable   bool
	Workspaces []option
	Runs       listing[api.Run]
	Fields     []field
	Result     *toolResult
	Logs       []string
}

func (s *site) mountPrograms() {
	for _, k := range programKinds {
		page[programsPage]{path: k.Path, template: "programs", load: k.list}.mount(s)
		page[programPage]{path: k.Path + "/new", template: "program", load: func(v *visit, p *programPage) {
			v.fail(v.site.Gate.Workspaces.MayBuild(v.ctx(), v.Me))
			p.Kind, p.Program, p.Editable = k, k.starter, true
		}, actions: map[string]func(*visit, *programPage){"save": k.create}}.mount(s)
		page[programPage]{path: k.Path + "/:program", template: "program", load: k.load, actions: map[string]func(*visit, *programPage){
			"save": k.save,
			"run":  k.try,
			"add": func(v *visit, _ *programPage) {
				addToWorkspace(v, v.text("workspace"), get[api.Program](v, k.at(v)).ID)
			},
			"delete": func(v *visit, _ *programPage) {
				remove(v, k.at(v))
				v.doneAt(k.Path, "The "+k.Noun+" is deleted.")
			},
		}}.mount(s)
	}
}

func (k programKind) at(v *visit, segments ...string) string {
	return apiclient.Path(apiclient.Path(k.route, v.param("program")), segments...)
}

func (k programKind) list(v *visit, p *programsPage) {
	found := get[struct{ Functions, Skills []api.ProgramSummary }](v, v.paged(k.route, "q", v.Query("q")))
	p.Kind, p.Programs = k, pageFrom(v, append(found.Functions, found.Skills...))
}

func (k programKind) load(v *visit, p *programPage) {
	p.Kind, p.Program, p.Workspaces = k, get[api.Program](v, k.at(v)), workspaceOptions(v)
	p.Editable, p.Fields = v.Me.Admin || v.Me.Person.Username == p.Program.Author, argumentFields(v, p.Program.InputSchema)
	p.Runs = pageFrom(v, get[api.RunList](v, v.paged(k.at(v, k.runs))).Runs)
}

func (v *visit) programChange() api.ProgramChange {
	return api.ProgramChange{Name: new(v.text("name")), Description: new(v.text("description")), InputSchema: v.document("input_schema"), Visibility: new(v.text("visibility"))}
}

func (v *visit) skillChange() api.SkillChange {
	return api.SkillChange{ProgramChange: v.programChange(), Steps: v.document("steps"), Output: v.document("output")}
}

// functionChange keeps code whose only change is the line ends that a browser gives it, since other workspaces would have to approve that.
func (v *visit) functionChange(code string) api.FunctionChange {
	if strings.ReplaceAll(code, "\r\n", "\n") != v.verbatim("code") {
		code = v.verbatim("code")
	}
	return api.FunctionChange{ProgramChange: v.programChange(), Code: &code, URL: new(v.text("url"))}
}

func (k programKind) create(v *visit, _ *programPage) {
	var made api.Program
	if slug := v.freeSlug(k.Noun); k.Noun == store.KindSkill {
		made = post[api.Program](v, k.route, api.NewSkill{Slug: slug, SkillChange: v.skillChange()})
	} else {
		made = post[api.Program](v, k.route, api.NewFunction{Slug: slug, FunctionChange: v.functionChange("")})
	}
	v.doneAt(apiclient.Path(k.Path, made.ID), "The "+k.Noun+" is saved.")
}

func (k programKind) save(v *visit, _ *programPage) {
	if k.Noun == store.KindSkill {
		patch(v, k.at(v), v.skillChange())
	} else {
		patch(v, k.at(v), v.functionChange(get[api.Program](v, k.at(v)).Code))
	}
	notice := "The " + k.Noun + " is saved."
	if v.text("then") == "deploy" {
		notice = "Version " + count(post[api.Program](v, k.at(v, "deploy"), none{}).Version) + " is live."
	}
	v.done(notice)
}

func (k programKind) try(v *visit, p *programPage) {
	arguments := typedArguments(v, get[api.Program](v, k.at(v)).InputSchema)
	trial := post[api.Trial](v, k.at(v, "run"), api.ToolArguments{Arguments: arguments})
	p.Result, p.Logs = showResult(trial.Result), trial.Logs
}
