package e2e

import (
	"fmt"
	"strings"
	"testing"
)

func TestEachVendorGetsItsOwnForm(t *testing.T) {
	t.Parallel()
	up := newMock(t).offer(`{"name":"find","description":"Finds.","inputSchema":{"$schema":"x","required":["q"],"properties":{"q":{"type":"string"}},
		"anyOf":[{"properties":{"by":{"const":"id"}},"required":["by"]},{"$ref":"#/$defs/name"}],"$defs":{"name":{"properties":{"by":{"const":"name"}}}}}}`, tool("bare"))
	w := start(t, serving(up.as("3d")))
	agent := w.agent()
	get := func(path string) *response { return agent.at(w.url+"/ws/default/"+path).do("GET", "").expect(200) }
	const schema = `{"required":["q"],"properties":{"q":{"type":"string"},"by":{"anyOf":[{"const":"id"},{"const":"name"}]}},"$defs":{"name":{"properties":{"by":{"const":"name"}}}},"type":"object"}`
	const named = `"name":"3d__find","description":"[3d] Finds."`
	get("openai-tools").has("0", `{"type":"function","function":{`+named+`,"parameters":`+schema+`}}`, "1.function.parameters", `{"type":"object","properties":{}}`)
	get("openai-tools?format=responses").has("0", `{"type":"function",`+named+`,"parameters":`+schema+`,"strict":false}`)
	get("anthropic-tools").has("0", `{`+named+`,"input_schema":`+schema+`}`)
	get("gemini-tools").has("functionDeclarations.0", `{"name":"_3d__find","description":"[3d] Finds.","parametersJsonSchema":`+schema+`}`)

	call := func(name, body string) *response { return agent.at(w.url + "/ws/default/tools/" + name).post(body) }
	for _, name := range []string{"3d__find", "_3d__find"} {
		call(name, `{"n":9007199254740993}`).expect(200).has("structuredContent.{name,arguments}", `{"name":"find","arguments":{"n":9007199254740993}}`)
	}
	call("3d__none", "").expect(404, "Unknown tool")
	call("3d__find", `{"n":`).expect(400, "JSON ends")
	call("3d__find", `[1]`).expect(400, "arguments must be an object")
	up.on("tools/call", func(x *turn) { x.event("{") })
	call("3d__find", "").expect(502, `\"3d\"`)
}

func TestChatCompletionsGetsNoMoreThanItTakes(t *testing.T) {
	t.Parallel()
	var names []string
	for i := range 130 {
		names = append(names, fmt.Sprint("t", i))
	}
	w := start(t, serving(newMock(t, names...).as("big"), newMock(t, "t").as("small")))
	agent := w.agent().at(w.url + "/ws/default/openai-tools")
	first := agent.do("GET", "").has("#", "128")
	equal(t, first.header.Get("X-Total-Count"), "131")
	next, _, _ := strings.Cut(strings.TrimPrefix(first.header.Get("Link"), "<"), ">")
	agent.at(next).do("GET", "").has("#.function.name", `["big__t128","big__t129","small__t"]`)
	agent.at(agent.url+"?server=small").do("GET", "").has("#", "1")
	agent.at(agent.url+"?format=responses").do("GET", "").has("#", "131")
}
