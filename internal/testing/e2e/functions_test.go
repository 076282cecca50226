package e2e

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
)

// function deploys code and adds it to the workspace. link is further members of that request, each after a comma.
func (tm *team) function(slug, code, link string) (id string) {
	tm.w.t.Helper()
	id = tm.do("POST", functions, fmt.Sprintf(`{"name":%q,"code":%q}`, slug, code)).expect(201).text("id")
	tm.do("POST", functions+"/"+id+"/deploy", "").expect(200)
	tm.do("POST", tm.path+"/servers", fmt.Sprintf(`{"function_id":%q%s}`, id, link)).expect(201)
	return id
}

func TestFunctionGoesLiveOnlyWhenDeployed(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		w := start(t, database)
		tm := w.user("ana").team("Team")
		const code = "interface Args { a: number; b: number }\nexport default async function ({a, b}: Args) {\n  console.log('adding', {a})\n  if (a < 0) throw new RangeError('a is negative')\n  return b ? {sum: a + b} : `just ${a}`\n}"
		const schema = `{"type":"object","properties":{"b":{"type":"number"},"a":{"type":"number"}},"required":["a"]}`
		id := tm.do("POST", functions, fmt.Sprintf(`{"name":"Add up","slug":"add","description":"Adds.","input_schema":%s,"code":%q}`, schema, code)).expect(201).has("status", `"draft"`).text("id")
		add := `{"function_id":"` + id + `"}`
		tm.do("POST", tm.path+"/servers", add).expect(422, "This function is not deployed yet")
		tm.do("POST", functions+"/add/run", `{"arguments":{"a":1}}`).expect(200, "just 1").has("logs", `["adding {\"a\":1}"]`)
		tm.do("POST", functions+"/"+id+"/deploy", "").expect(200).has("version", "1", "undeployed_changes", "false")
		tm.do("POST", tm.path+"/servers", add).expect(201)
		tm.do("GET", tm.path, "").has("servers.0.[type,hosted,is_function,tool_count]", `["function",true,true,1]`)

		agent := tm.agent()
		agent.request("tools/list", "").has("result.tools", `[{"name":"add__run","description":"Adds.","inputSchema":`+schema+`}]`)
		agent.call("add__run", `"arguments":{"a":1,"b":2}`).has("result", `{"content":[{"type":"text","text":"{\"sum\":3}"}],"structuredContent":{"sum":3}}`)
		agent.speaking(modern, answersAll).call("add__run", `"arguments":{"a":1}`).has("result.content.0.text", `"just 1"`, "result.structuredContent", "")
		agent.call("add__run", `"arguments":{"a":-1}`).failed("RangeError: a is negative (line 4)")
		agent.call("add__run", `"arguments":{"b":"2"}`).failed("missing property 'a'").failed("at '/b': got string, want number")
		tm.do("GET", functions+"/add/logs", "").has("runs.#.[source,status]", `[["call","failed"],["call","failed"],["call","ok"],["call","ok"],["trial","ok"]]`, "runs.1.logs.#", "1")
		tm.do("GET", tm.path+"/analytics", "").has("by_tool.0.[tool,calls,errors]", `["add__run",4,2]`)

		tm.do("PATCH", functions+"/"+id, `{"code":"export default () => 'new'","description":"New.","input_schema":null}`).expect(200).has("undeployed_changes", "true")
		equal(t, agent.call("add__run", `"arguments":{"a":1}`).said(), "just 1")
		agent.request("tools/list", "").expect(200, "Adds.")
		tm.do("POST", functions+"/"+id+"/deploy", "").expect(200)
		equal(t, agent.call("add__run").said(), "new")
		tm.do("GET", functions, "").has("functions.#.slug", `["add"]`)
		tm.do("DELETE", functions+"/"+id, "").expect(200)
		equal(t, agent.tools(), "")
	})
}

func TestFaultyFunctionIsRefusedWithItsPlace(t *testing.T) {
	t.Parallel()
	ana := start(t).user("ana")
	for fields, want := range map[string]string{
		`"description":"neither"`:                                         "code or url",
		`"code":"1","url":"https://a.example"`:                            "code or url",
		`"url":"file:///a"`:                                               "url must start",
		`"code":"1","input_schema":{"multipleOf":1e-9999999}`:             "exponent beyond",
		`"code":"1","input_schema":{"type":"string"}`:                     "must describe an object",
		`"code":"1","input_schema":{"properties":{"a":{"type":"date"}}}`:  "/properties/a/type",
		`"code":"1","input_schema":{"properties":{"a":{"pattern":"("}}}`:  "/properties/a/pattern",
		`"code":"1","input_schema":{"$ref":"file:///schema.json"}`:        "point into the schema itself",
		`"code":"1","input_schema":{"allOf":[{"$ref":"#"},{"$ref":"#"}]}`: "refers to itself",
	} {
		ana.do("POST", functions, `{"name":"f",`+fields+`}`).expect(400, want)
	}
	ana.do("POST", functions, `{"name":"f","code":"1"}`).expect(201)
	for code, want := range map[string]string{
		"export default () => {\n  return 1 +\n}":        "line 3, column 1: Unexpected",
		"\nimport fs from 'fs'\nexport default () => fs": "line 2, column 16: a function is one file",
		"export const run = () => 1":                     "export default",
		"export default () => 1\nnothing.there\n":        "nothing is not defined (line 2)",
	} {
		ana.do("PATCH", functions+"/f", fmt.Sprintf(`{"code":%q}`, code)).expect(200)
		ana.do("POST", functions+"/f/deploy", "").expect(400, want)
	}
	ana.do("GET", functions+"/f", "").has("status", `"draft"`)
}

func TestRunawayFunctionEndsOnlyItsOwnCall(t *testing.T) {
	// It runs alone, because on a crowded machine its short timeout would run out by accident.
	const code = `const deep = (n) => deep(n + 1) + 1
	export default async ({how}) => {
		console.log('began')
		if (how === 'loop') for (;;) {}
		if (how === 'sleep') await new Promise((done) => setTimeout(done, 1e9))
		if (how === 'never') await new Promise(() => {})
		if (how === 'recursion') deep(0)
		if (how === 'hoard') for (const all = []; ; ) all.push('x'.repeat(1 << 20))
		if (how === 'gulp') return 'x'.repeat(2 ** 31).length
		if (how === 'churn') for (let i = 0; i < 300; i++) 'x'.repeat(1 << 20)
		if (how === 'circle') { const a = {}; a.a = a; return a }
		return 'fine'
	}`
	for how, limit := range map[string]string{
		"loop": "limits.function_timeout", "sleep": "limits.function_timeout", "never": "limits.function_timeout", "recursion": "limit of 5000",
		"hoard": "limits.function_memory", "gulp": "limits.function_memory", "circle": "circular",
	} {
		t.Run(how, func(t *testing.T) {
			tm := start(t, func(c *config.Config) {
				if how == "loop" || how == "sleep" {
					c.Limits.FunctionTimeout = 2 * time.Second
				}
			}).user("ana").team("Team")
			tm.function("f", code, "")
			agent := tm.agent()
			agent.call("f__run", `"arguments":{"how":"`+how+`"}`).failed(limit)
			tm.do("GET", functions+"/f/logs", "").has("runs.0.logs", `["began"]`)
			equal(t, agent.call("f__run", `"arguments":{"how":"`+map[bool]string{true: "churn"}[how == "hoard"]+`"}`).said(), "fine")
		})
	}
}

func TestFunctionHasItsSecretsAndNothingElse(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "a.map")
	equal(t, os.WriteFile(file, []byte("not a map"), 0o600), nil)
	w := start(t)
	ana, bo := w.user("ana"), w.user("bo")
	tm, other := ana.team("Team"), bo.team("Other")
	for _, key := range []string{"GIVEN", "KEPT"} {
		tm.do("POST", tm.path+"/secrets", `{"key":"`+key+`","value":"s3cret\n`+key+`"}`).expect(201)
	}
	id := tm.function("f", `let calls = 0
	export default (args, ctx) => {
		console.error(ctx.secrets.GIVEN)
		const left = [globalThis.left, ({}).left]
		globalThis.left = Object.prototype.left = 1
		return JSON.stringify([++calls, left, Object.keys(ctx.secrets), typeof process, typeof Deno, eval('1\n//# sourceMappingURL=`+file+`'), atob(btoa('é'))])
	}`, `,"inject_secrets":["GIVEN"]`)
	for _, agent := range []*client{tm.agent(), tm.agent()} {
		equal(t, agent.call("f__run").said(), `[1,[null,null],["GIVEN"],"undefined","undefined",1,"é"]`)
	}
	ana.do("GET", functions+"/f/logs", "").has("runs.#.logs.0", `["error: [hidden]","error: [hidden]"]`)

	bo.do("GET", functions+"/"+id, "").expect(404)
	ana.do("POST", registry, `{"backed_by_function_id":"`+id+`","visibility":"public"}`).expect(201).has("type", `"function"`)
	link := other.link(id, "")
	other.agent().call("f__run").expect(200, `[]`)
	ana.do("GET", functions+"/"+id+"/logs", "").has("runs.#", "2")
	bo.do("GET", functions+"/"+id+"/logs", "").has("runs.#", "1")

	ana.do("PATCH", functions+"/f", `{"code":"export default () => 'changed'"}`).expect(200)
	bo.do("GET", functions+"/"+id, "").expect(200, "let calls")
	ana.do("POST", functions+"/f/deploy", "").expect(200)
	equal(t, tm.agent().call("f__run").said()+other.agent().tools(), "changed")
	bo.do("POST", link+"/approve", "").expect(200)
	equal(t, other.agent().call("f__run").said(), "changed")
}

func TestLogsHideSecretsThatJSONEscapes(t *testing.T) {
	t.Parallel()
	tm := start(t, roomyPlan).user("ana").team("Team")
	for key, value := range map[string]string{"PEM": "-----BEGIN-----\nMIIE\n-----END-----", "SHORT": `pa"s<s>\w0rd`, "LONG": `pa"s<s>\w0rd-and-more`} {
		tm.do("POST", tm.path+"/secrets", fmt.Sprintf(`{"key":%q,"value":%q}`, key, value)).expect(201)
	}
	tm.function("f", `export default (args, {secrets: {PEM, SHORT, LONG}}) => {
		const all = [PEM, SHORT, LONG]
		console.log(...all, all, [JSON.stringify(all)])
		throw all
	}`, `,"inject_secrets":["PEM","SHORT","LONG"]`)
	tm.agent().call("f__run").failed(`["[hidden]","[hidden]","[hidden]"]`)
	equal(t, tm.do("GET", functions+"/f/logs", "").text("runs.0.logs.0"),
		`[hidden] [hidden] [hidden] ["[hidden]","[hidden]","[hidden]"] ["[\"[hidden]\",\"[hidden]\",\"[hidden]\"]"]`)
}

func TestFetchAndURLsGoThroughTheGuard(t *testing.T) {
	t.Parallel()
	endpoint := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Seen", r.Method)
		if r.URL.Path == "/broken" {
			http.Error(w, "no such city", http.StatusTeapot)
			return
		}
		fmt.Fprintf(w, `{"key":%q,"got":%s}`, r.Header.Get("X-Mcp-Secret-Key"), must(io.ReadAll(r.Body)))
	}))
	code := `export default async (args, ctx) => {
		const post = (n) => fetch('` + endpoint + `', {method: 'post', headers: {'X-Mcp-Secret-Key': ctx.secrets.KEY}, body: JSON.stringify(n)})
		const [a, b] = await Promise.all([post(1), post(2)])
		return [a.ok, a.headers.get('x-seen'), await a.json(), (await b.text()).length]
	}`
	for _, allowed := range []bool{true, false} {
		tm := start(t, func(c *config.Config) {
			if allowed {
				allowLoopback(c)
			}
		}).user("ana").team("Team")
		tm.do("POST", tm.path+"/secrets", `{"key":"KEY","value":"k"}`).expect(201)
		tm.function("code", code, `,"inject_secrets":["KEY"]`)
		for slug, path := range map[string]string{"url": "/", "broken": "/broken"} {
			id := tm.do("POST", functions, fmt.Sprintf(`{"name":%q,"url":%q}`, slug, endpoint+path)).expect(201).text("id")
			tm.do("POST", functions+"/"+id+"/deploy", "").expect(200)
			tm.link(id, `,"inject_secrets":["KEY"]`)
		}
		if agent := tm.agent(); allowed {
			equal(t, agent.call("code__run").said(), `[true,"POST",{"key":"k","got":1},19]`)
			agent.call("url__run", `"arguments":{"n":9007199254740993}`).has("result.structuredContent", `{"key":"k","got":{"n":9007199254740993}}`)
			agent.call("broken__run").failed("HTTP 418: no such city")
		} else {
			agent.call("code__run").failed("not in network.allow (line 2)")
			agent.call("url__run").failed("not in network.allow")
		}
	}
}

// startWithTwoWorkers also returns an endpoint that holds each request until finish is closed.
func startWithTwoWorkers(t *testing.T) (w *world, endpoint string, arrived, finish chan struct{}) {
	arrived = make(chan struct{}, 9)
	finish = make(chan struct{})
	endpoint = serve(t, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		tell(arrived, struct{}{})
		select {
		case <-finish:
		case <-r.Context().Done():
		}
	}))
	w = start(t, allowLoopback, func(c *config.Config) {
		c.Limits.FunctionWorkers = 2
		c.Limits.FunctionTimeout = patience
	})
	return w, endpoint, arrived, finish
}

func TestOneWorkspaceCannotTakeEveryWorker(t *testing.T) {
	t.Parallel()
	w, endpoint, arrived, finish := startWithTwoWorkers(t)
	hog := w.user("hog").team("Hog")
	hog.function("f", `export default async () => (await fetch('`+endpoint+`')).statusText`, "")
	agent := hog.agent()
	results := make(chan *response, 3)
	for range 3 {
		go func() { results <- agent.call("f__run") }()
	}
	receive(t, arrived)
	for _, name := range []string{"ana", "bo"} {
		tm := w.user(name).team(name + "s")
		tm.function("f", "export default () => 'served'", "")
		equal(t, tm.agent().call("f__run").said(), "served")
	}
	equal(t, len(arrived), 0)
	close(finish)
	for range 3 {
		equal(t, receive(t, results).said(), "OK")
	}
}
