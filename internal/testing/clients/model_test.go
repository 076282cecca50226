//go:build clients

package clients_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
)

// This file is a model that speaks three vendors' APIs. It calls Tollgate's tool, and then repeats the result,
// so a client prints whatever reached its model.

// noTool is what the model says when the client has not connected.
const noTool = "I was given no tool"

func startModel(t *testing.T) (url string) {
	mux := http.NewServeMux()
	mux.Handle("POST /v1/messages", vendor(answerAsAnthropic))
	mux.Handle("POST /v1/responses", vendor(answerAsOpenAI))
	mux.Handle("POST /v1beta/models/", vendor(answerAsGoogle))
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return server.URL
}

// vendor answers a request with the data of a stream's events.
type vendor func(request gjson.Result) (events []string)

func (answer vendor) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body) // A client that left needs no right answer.
	w.Header().Set("Content-Type", "text/event-stream")
	for _, event := range answer(gjson.ParseBytes(body)) {
		if name := gjson.Get(event, "type"); name.Exists() {
			fmt.Fprintf(w, "event: %s\n", name)
		}
		fmt.Fprintf(w, "data: %s\n\n", event)
	}
}

// turn is what the model does next: it calls a tool if call is set, and else says text. Both are JSON strings.
type turn struct{ call, text string }

// decide takes the names of the tools that the model is offered, and the results that it has got.
func decide(names, results gjson.Result) turn {
	if got := results.Array(); len(got) > 0 {
		return say("The tool said: " + got[0].Raw)
	}
	for _, name := range names.Array() {
		if strings.HasSuffix(name.Str, tool) || strings.HasSuffix(name.Str, explainingTool) {
			return turn{call: name.Raw}
		}
	}
	return say(noTool)
}

func say(text string) turn {
	quoted, _ := json.Marshal(text) // It is a string.
	return turn{text: string(quoted)}
}

func answerAsAnthropic(request gjson.Result) []string {
	next := decide(request.Get("tools.#.name"), request.Get(`messages.#.content|@flatten|#(type=="tool_result")#.content`))
	block := `{"type":"text","text":""}`
	delta := `{"type":"text_delta","text":` + next.text + `}`
	stop := "end_turn"
	if next.call != "" {
		block = `{"type":"tool_use","id":"toolu_1","name":` + next.call + `,"input":{}}`
		delta = `{"type":"input_json_delta","partial_json":"{}"}`
		stop = "tool_use"
	}
	const usage = `"usage":{"input_tokens":1,"output_tokens":1}`
	return []string{
		`{"type":"message_start","message":{"id":"msg_1","type":"message","role":"assistant","model":"mock","content":[],` + usage + `}}`,
		`{"type":"content_block_start","index":0,"content_block":` + block + `}`,
		`{"type":"content_block_delta","index":0,"delta":` + delta + `}`,
		`{"type":"content_block_stop","index":0}`,
		`{"type":"message_delta","delta":{"stop_reason":"` + stop + `"},` + usage + `}`,
		`{"type":"message_stop"}`,
	}
}

func answerAsOpenAI(request gjson.Result) []string {
	// Codex puts each server's tools in a namespace.
	const namespace = "mcp__" + entry
	names := request.Get(`tools.#(name=="` + namespace + `").tools.#.name`)
	next := decide(names, request.Get(`input.#(type=="function_call_output")#.output`))
	item := `{"type":"message","role":"assistant","content":[{"type":"output_text","text":` + next.text + `}]}`
	if next.call != "" {
		item = `{"type":"function_call","call_id":"call_1","namespace":"` + namespace + `","name":` + next.call + `,"arguments":"{}"}`
	}
	return []string{
		`{"type":"response.created","response":{"id":"resp_1"}}`,
		`{"type":"response.output_item.done","item":` + item + `}`,
		`{"type":"response.completed","response":{"id":"resp_1"}}`,
	}
}

func answerAsGoogle(request gjson.Result) []string {
	names := request.Get("tools.#.functionDeclarations|@flatten|#.name")
	next := decide(names, request.Get("contents.#.parts|@flatten|#.functionResponse.response"))
	part := `{"text":` + next.text + `}`
	if next.call != "" {
		part = `{"functionCall":{"name":` + next.call + `,"args":{}}}`
	}
	return []string{`{"candidates":[{"content":{"role":"model","parts":[` + part + `]},"finishReason":"STOP"}]}`}
}
