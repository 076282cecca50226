package dashboard

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license/licensefile"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

type importPage struct {
	Outcome  *api.ImportResult
	Mappings []mappingGroup
}

// mappingGroup holds the choices for one of the import's options: column, plan or status.
type mappingGroup struct {
	Option, Title string
	// Open is set if something in it needs the administrator.
	Open    bool
	Choices []mappingChoice
}

// mappingChoice is a select. Its values are the option's pairs, such as "Gold=pro", and empty leaves it to the import.
type mappingChoice struct {
	Name, Chosen string
	Rows         int
	Options      []option
}

func (s *site) mountLicenseImport() {
	page[importPage]{
		path:      licensesPath + "/import",
		template:  "import",
		takesFile: true,
		load:      loadImport,
		actions:   actions[importPage]{"import": importLicenses},
	}.mount(s)
	page[none]{path: licensesPath + "/export", load: exportLicenses}.mount(s)
}

// loadImport has nothing to show. It makes a cheap call that the API refuses to whoever could not import.
func loadImport(v *visit, _ *importPage) {
	get[none](v, apiclient.WithQuery(api.LicensesPath, "limit", "1", "count_up_to", "1"))
}

// importLicenses only previews, unless the form says that the preview has been seen.
func importLicenses(v *visit, p *importPage) {
	file, _, err := v.echo.Request().FormFile("file")
	if err != nil {
		v.fail(fault.New(fault.Invalid, "Choose a file to import"))
		return
	}
	defer file.Close()

	query := importQuery(v)
	result := upload[api.ImportResult](v, http.MethodPost, api.LicensesPath+"/import?"+query.Encode(), file)
	p.Outcome = &result
	if result.Refusal != "" {
		v.status = http.StatusBadRequest
	}
	if result.DryRun {
		p.Mappings = []mappingGroup{
			columnChoices(result, query),
			statusChoices(result, query),
			planChoices(result, query),
		}
	}
}

// importQuery gives the API the options that were chosen in the form.
func importQuery(v *visit) url.Values {
	query := url.Values{}
	for _, name := range []string{"date_order", "column", "plan", "status"} {
		for _, value := range v.typed[name] {
			if value != "" {
				query.Add(name, value)
			}
		}
	}
	if v.text("then") != "apply" {
		query.Set("preview", "true")
	}
	return query
}

// add offers targets for a name in the file. found is what the import makes of it, which query may have mapped.
func (g *mappingGroup) add(query url.Values, name string, rows int, found string, targets []string) {
	choice := mappingChoice{Name: name, Rows: rows, Options: []option{{Label: found}}}
	for _, target := range targets {
		pair := name + "=" + target
		choice.Options = append(choice.Options, option{Value: pair, Label: target})
		if slices.Contains(query[g.Option], pair) {
			choice.Chosen = pair
			choice.Options[0].Label = "Tell from the file"
			g.Open = true
		}
	}
	g.Choices = append(g.Choices, choice)
}

func asFound(readAs, otherwise string) string {
	if readAs == "" {
		return otherwise
	}
	return readAs + " (as found)"
}

func columnChoices(result api.ImportResult, query url.Values) mappingGroup {
	group := mappingGroup{Option: "column", Title: "Columns", Open: strings.Contains(result.Refusal, "column:")}
	for _, column := range result.Columns {
		group.add(query, column.Name, 0, asFound(column.Field, "Not read"), licensefile.Fields())
	}
	return group
}

func statusChoices(result api.ImportResult, query url.Values) mappingGroup {
	group := mappingGroup{Option: "status", Title: "Status words"}
	for _, word := range result.Statuses {
		if word.ReadAs == "" {
			group.Open = true
		}
		group.add(query, word.Name, word.Rows, asFound(word.ReadAs, "Not known: choose"), licensefile.Meanings())
	}
	group.keepUnlisted(query, licensefile.Meanings())
	return group
}

func planChoices(result api.ImportResult, query url.Values) mappingGroup {
	group := mappingGroup{Option: "plan", Title: "Plans", Open: len(result.UnknownPlans) > 0 || result.NoPlan > 0}
	for _, plan := range result.Plans {
		group.add(query, plan.Name, plan.Rows, asFound(plan.ReadAs, "No plan"), result.KnownPlans)
	}
	group.keepUnlisted(query, result.KnownPlans)
	return group
}

// keepUnlisted keeps the administrator's choices through a refusal that came before their rows were read.
func (g *mappingGroup) keepUnlisted(query url.Values, targets []string) {
	for _, pair := range query[g.Option] {
		listed := slices.ContainsFunc(g.Choices, func(c mappingChoice) bool { return c.Chosen == pair })
		if at := strings.LastIndexByte(pair, '='); at > 0 && !listed {
			g.add(query, pair[:at], 0, "", targets)
		}
	}
}

func exportLicenses(v *visit, _ *none) {
	file, err := v.client.Do(v.ctx(), http.MethodGet, api.LicensesPath+"/export", http.NoBody)
	if err != nil {
		v.fail(err)
		return
	}
	defer file.Body.Close()
	v.echo.Response().Header().Set("Content-Disposition", file.Header.Get("Content-Disposition"))
	// Only a client that left can make this fail.
	_ = v.echo.Stream(http.StatusOK, file.Header.Get("Content-Type"), file.Body)
}
