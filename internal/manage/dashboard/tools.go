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
	page[toolsPage]{path: workspacePath + "/tools", template: "tools", load: func(v *visit, p *toolsPage) {
		p.open(v)
		list := get[api.ToolList](v, apiclient.WithQuery(v.workspaceAPI("tools"), "q", v.Query("q")))
		p.Tools, p.Problems = pageIn(v, list.Tools), list.Problems
	}}.mount(s)
	page[toolPage]{path: workspacePath + "/tools/:tool", template: "tool", load: func(v *visit, p *toolPage) {
		p.open(v)
		if p.Result == nil && v.err == nil {
			if p.Tool = findTool(v); v.refusal != nil && v.err != nil {
				p.Tool, v.err = api.Tool{Name: v.param("tool"), InputSchema: typedSchema(v)}, nil
			}
		}
		p.Fields = argumentFields(v, p.Tool.InputSchema)
	}, actions: map[string]func(*visit, *toolPage){
		"run": func(v *visit, p *toolPage) {
			p.Tool = findTool(v)
			answer := post[api.ToolResult](v, v.workspaceAPI("tools", p.Tool.Name), api.ToolArguments{Arguments: typedArguments(v, p.Tool.InputSchema)})
			p.Result = showResult(answer.Result)
		},
	}}.mount(s)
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
		} else if kind := block.At("mimeType").Text(); slices.Contains(plainImages, kind) {
			if image, err := base64.StdEncoding.DecodeString(block.At("data").Text()); err == nil {
				shown.Images = append(shown.Images, template.URL("data:"+kind+";base64,"+base64.StdEncoding.EncodeToString(image)))
			}
		}
	}
	return shown
}
