package dashboard

import (
	"encoding/json"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/prose"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// programKind is how functions and skills differ.
type programKind struct {
	Noun, Title string
	// Path is where their pages are.
	Path string
	// route is where the API has them, and runs is the last segment of the route for one's runs.
	route, runs string
	// starter fills the form for a new one.
	starter api.Program
}

var programKinds = map[string]programKind{
	store.KindFunction: {
		Noun:    store.KindFunction,
		Title:   "Functions",
		Path:    "/functions",
		route:   api.FunctionsPath,
		runs:    "logs",
		starter: api.Program{Code: starterCode, InputSchema: json.RawMessage(starterSchema)},
	},
	store.KindSkill: {
		Noun:  store.KindSkill,
		Title: "Skills",
		Path:  "/skills",
		route: api.SkillsPath,
		runs:  "runs",
	},
}

const (
	starterCode   = "export default async function (args, ctx) {\n  return { greeting: `Hello, ${args.name}` };\n}\n"
	starterSchema = `{"type":"object","properties":{"name":{"type":"string"}},"required":["name"]}`
)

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
		page[programPage]{
			path:     k.Path + "/new",
			template: "program",
			load:     k.loadStarter,
			actions:  actions[programPage]{"save": k.create},
		}.mount(s)
		page[programPage]{
			path:     k.Path + "/:program",
			template: "program",
			load:     k.load,
			actions: actions[programPage]{
				"save":   k.save,
				"run":    k.try,
				"add":    k.add,
				"delete": k.delete,
			},
		}.mount(s)
	}
}

// at returns a route of the page's function or skill.
func (k programKind) at(v *visit, segments ...string) string {
	program := apiclient.Path(k.route, v.param("program"))
	return apiclient.Path(program, segments...)
}

// find reads the page's function or skill.
func (k programKind) find(v *visit) api.Program { return get[api.Program](v, k.at(v)) }

func (k programKind) list(v *visit, p *programsPage) {
	// The API's answer has one of these two fields.
	type eitherList struct{ Functions, Skills []api.ProgramSummary }
	found := get[eitherList](v, v.paged(k.route, "q", v.Query("q")))
	p.Kind = k
	p.Programs = pageFrom(v, append(found.Functions, found.Skills...))
}

func (k programKind) loadStarter(v *visit, p *programPage) {
	v.fail(v.site.Gate.Workspaces.MayBuild(v.ctx(), v.Me))
	p.Kind = k
	p.Program = k.starter
	p.Editable = true
}

func (k programKind) load(v *visit, p *programPage) {
	p.Kind = k
	p.Program = k.find(v)
	p.Workspaces = workspaceOptions(v)
	p.Editable = v.Me.Admin || v.Me.Person.Username == p.Program.Author
	p.Fields = argumentFields(v, p.Program.InputSchema)
	runs := get[api.RunList](v, v.paged(k.at(v, k.runs)))
	p.Runs = pageFrom(v, runs.Runs)
}

func (v *visit) programChange() api.ProgramChange {
	return api.ProgramChange{
		Name:        new(v.text("name")),
		Description: new(v.text("description")),
		InputSchema: v.document("input_schema"),
		Visibility:  new(v.text("visibility")),
	}
}

func (v *visit) skillChange() api.SkillChange {
	return api.SkillChange{ProgramChange: v.programChange(), Steps: v.document("steps"), Output: v.document("output")}
}

// functionChange takes the code as it is stored. It keeps that if the only change is the line ends that a browser
// gives it, since other workspaces would have to approve the change.
func (v *visit) functionChange(code string) api.FunctionChange {
	if strings.ReplaceAll(code, "\r\n", "\n") != v.verbatim("code") {
		code = v.verbatim("code")
	}
	return api.FunctionChange{ProgramChange: v.programChange(), Code: &code, URL: new(v.text("url"))}
}

func (k programKind) create(v *visit, _ *programPage) {
	var made api.Program
	slug := v.freeSlug(k.Noun)
	if k.Noun == store.KindSkill {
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
		patch(v, k.at(v), v.functionChange(k.find(v).Code))
	}
	notice := "The " + k.Noun + " is saved."
	if v.text("then") == "deploy" {
		deployed := post[api.Program](v, k.at(v, "deploy"), none{})
		notice = "Version " + prose.Count(deployed.Version) + " is live."
	}
	v.done(notice)
}

func (k programKind) try(v *visit, p *programPage) {
	arguments := typedArguments(v, k.find(v).InputSchema)
	trial := post[api.Trial](v, k.at(v, "run"), api.ToolArguments{Arguments: arguments})
	p.Result = showResult(trial.Result)
	p.Logs = trial.Logs
}

func (k programKind) add(v *visit, _ *programPage) {
	addToWorkspace(v, v.text("workspace"), k.find(v).ID)
}

func (k programKind) delete(v *visit, _ *programPage) {
	remove(v, k.at(v))
	v.doneAt(k.Path, "The "+k.Noun+" is deleted.")
}
