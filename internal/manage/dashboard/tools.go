package dashboard

import (
	"encoding/base64"
	"encoding/json"
	"html/template"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

type toolsPage struct {
	inWorkspace
	Tools    listing[api.Tool]
	Problems []string
}

type toolPage struct {
	inWorkspace
	Tool   api.Tool
	Fields []field
	Result *toolResult
}

func (s *site) mountTools() {
	page[toolsPage]{path: workspacePath + "/tools", template: "tools", load: loadTools}.mount(s)
	page[toolPage]{
		path:     workspacePath + "/tools/:tool",
		template: "tool",
		load:     loadTool,
		actions:  actions[toolPage]{"run": runTool},
	}.mount(s)
}

func loadTools(v *visit, p *toolsPage) {
	p.open(v)
	list := get[api.ToolList](v, apiclient.WithQuery(v.workspaceAPI("tools"), "q", v.Query("q")))
	p.Tools = pageIn(v, list.Tools)
	p.Problems = list.Problems
}

func loadTool(v *visit, p *toolPage) {
	p.open(v)
	hasRun := p.Result != nil // Then runTool has found the tool already.
	if !hasRun && v.err == nil {
		p.Tool = findTool(v)
		if v.err != nil && v.refusal != nil {
			// The tool has gone since its form was made. The form comes back, so that what was typed is not lost.
			p.Tool = api.Tool{Name: v.param("tool"), InputSchema: typedSchema(v)}
			v.err = nil
		}
	}
	p.Fields = argumentFields(v, p.Tool.InputSchema)
}

func runTool(v *visit, p *toolPage) {
	p.Tool = findTool(v)
	call := api.ToolArguments{Arguments: typedArguments(v, p.Tool.InputSchema)}
	answer := post[api.ToolResult](v, v.workspaceAPI("tools", p.Tool.Name), call)
	p.Result = showResult(answer.Result)
}

func findTool(v *visit) api.Tool {
	for _, tool := range get[api.ToolList](v, v.workspaceAPI("tools")).Tools {
		if tool.Name == v.param("tool") {
			return tool
		}
	}
	v.fail(fault.New(fault.NotFound, "Unknown tool: %.200s", v.param("tool")))
	return api.Tool{}
}

// toolResult is an MCP result for people to read.
type toolResult struct {
	Failed bool
	Texts  []string
	Images []template.URL
	Whole  json.RawMessage
}

// plainImages cannot hold a script, as SVG can.
var plainImages = []string{"image/png", "image/jpeg", "image/gif", "image/webp"}

func showResult(result json.RawMessage) *toolResult {
	shown := &toolResult{Failed: wire.Raw(result).At("isError").IsTrue(), Whole: result}
	for _, block := range wire.Raw(result).At("content").Array() {
		if text := block.At("text"); text.IsString() {
			shown.Texts = append(shown.Texts, text.Text())
		} else if image, ok := imageURL(block); ok {
			shown.Images = append(shown.Images, image)
		}
	}
	return shown
}

// imageURL makes a data URL of a block that is a plain image. A template trusts that URL, so it holds nothing as the
// server wrote it: the type is one of ours, and the data is encoded anew.
func imageURL(block wire.Raw) (_ template.URL, ok bool) {
	kind := block.At("mimeType").Text()
	if !slices.Contains(plainImages, kind) {
		return "", false
	}
	image, err := base64.StdEncoding.DecodeString(block.At("data").Text())
	if err != nil {
		return "", false
	}
	return template.URL("data:" + kind + ";base64," + base64.StdEncoding.EncodeToString(image)), true
}
