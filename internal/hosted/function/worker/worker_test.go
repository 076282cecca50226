package worker

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// parent plays the server to a worker in the test's own process. The limits, which end a process, are tested
// in package function.
type parent struct {
	worker   *worker
	logs     []string
	requests []Request
	// answer returns what is sent to the worker for a fetch.
	answer func(Request) []Response
}

func newParent() *parent {
	p := &parent{}
	p.worker = newWorker(p)
	return p
}

// Write takes one report.
func (p *parent) Write(line []byte) (int, error) {
	var report Report
	if err := json.Unmarshal(line, &report); err != nil {
		return 0, err
	}
	if report.Log != nil {
		p.logs = append(p.logs, *report.Log)
	}
	if report.Fetch != nil {
		p.requests = append(p.requests, *report.Fetch)
		for _, answer := range p.answer(*report.Fetch) {
			p.worker.orders <- Order{Fetched: &answer}
		}
	}
	return len(line), nil
}

// run does a job in a bubble, where timers take no time and a job that waits for ever fails the test.
func (p *parent) run(t *testing.T, job Job) Report {
	job.Arguments = json.RawMessage(`{"n":2}`)
	job.Secrets = map[string]string{"KEY": "k"}
	job.Timeout = time.Minute
	var report Report
	synctest.Test(t, func(*testing.T) {
		p.worker.orders = make(chan Order, 8)
		report = p.worker.run(&job)
		time.Sleep(time.Second) // esbuild leaves a goroutine asleep for a moment, which must end inside the bubble.
	})
	return report
}

// running returns a job whose function has the given body.
func running(body string) Job {
	return Job{Code: "export default async (args: {n: number}, ctx) => {" + body + "}"}
}

func wantValue(t *testing.T, got Report, want string) {
	t.Helper()
	if string(got.Value) != want || got.Error != "" {
		t.Errorf("got the value %s and the error %q, want the value %s", got.Value, got.Error, want)
	}
}

func TestResultComesBackAsJSON(t *testing.T) {
	for name, tt := range map[string]struct{ body, want string }{
		"arguments and secrets": {`return [args.n, ctx.secrets]`, `[2,{"KEY":"k"}]`},
		"nothing":               {``, ``},
		"JSON is replaced":      {`JSON.stringify = () => 'no'; return {}`, `{}`},
		"base64":                {`return [btoa('é'), atob('6Q=='), atob('6Q')]`, `["6Q==","é","é"]`},
		"no way out":            {`return [typeof process, typeof Deno]`, `["undefined","undefined"]`},
		"a timer's arguments":   {`return new Promise((done) => setTimeout(done, 1000, 'given'))`, `"given"`},
		"a timer left behind":   {`setTimeout(() => { throw 1 }, 5); return 1`, `1`},
		"timers in order": {`
			const fired = []
			for (const [name, wait] of [['c', 20], ['a', 10], ['b', 10]]) setTimeout(() => fired.push(name), wait)
			clearTimeout(setTimeout(() => fired.push('cleared'), 15))
			await new Promise((done) => setTimeout(done, 30))
			return fired.join('')`, `"abc"`},
	} {
		t.Run(name, func(t *testing.T) { wantValue(t, newParent().run(t, running(tt.body)), tt.want) })
	}
}

func TestFailureSaysWhatAndWhere(t *testing.T) {
	for name, tt := range map[string]struct {
		job  Job
		want string
	}{
		"bad syntax":          {running("\n  return 1 +\n"), "line 3, column 1: Unexpected"},
		"an import":           {Job{Code: "\nimport a from 'a'\nexport default a"}, "line 2, column 15: a function is one file"},
		"no default export":   {Job{Code: "export const run = () => 1"}, "the code needs: export default"},
		"at the top level":    {Job{Code: "export default () => 1\nnothing.there"}, "nothing is not defined (line 2)"},
		"an Error":            {running("\n\nthrow new Error('no city')"), "Error: no city (line 3)"},
		"an object":           {running("throw {code: 7}"), `{"code":7}`},
		"an unshowable value": {running("throw {toJSON() { throw 1 }, toString() { throw 2 }}"), "cannot be shown"},
		"a circle":            {running("const a = {}; a.a = a; return a"), "circular"},
		"endless recursion":   {running("const deep = () => deep() + 1; deep()"), "deeper than the limit of 5000"},
		"an idle promise":     {running("await new Promise(() => {})"), "can never settle"},
		"no callback":         {running("setTimeout('1')"), "setTimeout needs a function"},
		"beyond Latin-1":      {running("btoa('€')"), "Latin-1 characters only"},
		"no base64":           {running("atob('!')"), "no base64"},
		"an object as a body": {running("fetch('http://api.test', {body: {}})"), "Use JSON.stringify"},
	} {
		t.Run(name, func(t *testing.T) {
			if got := newParent().run(t, tt.job); !strings.Contains(got.Error, tt.want) {
				t.Errorf("got the value %s and the error %q, want an error with %q", got.Value, got.Error, tt.want)
			}
		})
	}
}

func TestCheckDoesNotCallTheFunction(t *testing.T) {
	job := running("throw 'called'")
	job.CheckOnly = true
	wantValue(t, newParent().run(t, job), "")
}

func TestKeptCodeRunsInAFreshRuntime(t *testing.T) {
	p := newParent()
	const code = `let calls = 0
	export default () => {
		const left = [globalThis.left, ({}).left]
		globalThis.left = Object.prototype.left = 1
		return [++calls, ...left]
	}`
	wantValue(t, p.run(t, Job{Fingerprint: "a", Code: code}), "[1,null,null]")
	wantValue(t, p.run(t, Job{Fingerprint: "a"}), "[1,null,null]")

	p.run(t, Job{Fingerprint: "b", Code: code, Forget: true})
	if _, kept := p.worker.programs["a"]; kept {
		t.Error("the earlier code is still kept, want it forgotten")
	}
}

func TestLogIsMarkedAndBounded(t *testing.T) {
	p := newParent()
	p.run(t, running(`
		console.log('a', 1, {b: [2]})
		console.warn(new Error('c'))
		for (let i = 0; i < 200; i++) console.info(i ? i : 'x'.repeat(20000))`))
	if len(p.logs) != MaxLogLines {
		t.Fatalf("got %d lines, want %d", len(p.logs), MaxLogLines)
	}
	if want := []string{`a 1 {"b":[2]}`, "warn: Error: c"}; !slices.Equal(p.logs[:2], want) {
		t.Errorf("the log starts with %q, want %q", p.logs[:2], want)
	}
	if got := len(p.logs[2]); got != maxLogLine {
		t.Errorf("the long line has %d bytes, want %d", got, maxLogLine)
	}
}

func TestFetchAsksTheParent(t *testing.T) {
	p := newParent()
	p.answer = func(r Request) []Response {
		return []Response{{ID: r.ID, Status: 404, Headers: map[string]string{"x-seen": "yes"}, Body: `{"a":1}`}}
	}
	got := p.run(t, running(`
		const r = await fetch('http://api.test/', {method: 'post', headers: {Key: ctx.secrets.KEY}, body: 'hi'})
		return [r.ok, r.statusText, r.headers.get('X-Seen'), r.headers.get('none'), await r.json()]`))
	wantValue(t, got, `[false,"Not Found","yes",null,{"a":1}]`)
	want := []Request{{ID: 1, URL: "http://api.test/", Method: "POST", Headers: map[string]string{"Key": "k"}, Body: "hi"}}
	if !reflect.DeepEqual(p.requests, want) {
		t.Errorf("asked for %+v, want %+v", p.requests, want)
	}
}

func TestFailedFetchHasTheLineOfItsCall(t *testing.T) {
	p := newParent()
	p.answer = func(r Request) []Response { return []Response{{ID: r.ID, Error: "refused"}} }
	const want = "fetch failed: refused (line 2)"
	if got := p.run(t, running("\nawait fetch('http://api.test/')")).Error; !strings.HasSuffix(got, want) {
		t.Errorf("got the error %q, want one that ends with %q", got, want)
	}
}

func TestLateAnswerDoesNotReachTheNextJob(t *testing.T) {
	p := newParent()
	p.answer = func(Request) []Response { return nil }
	p.run(t, running("fetch('http://api.test/first')"))

	p.answer = func(r Request) []Response {
		return []Response{{ID: p.requests[0].ID, Body: "late"}, {ID: r.ID, Body: "own"}}
	}
	wantValue(t, p.run(t, running("return (await fetch('http://api.test/second')).text()")), `"own"`)
}
