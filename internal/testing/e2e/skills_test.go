package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/tollgate-mcp/tollgate/config"
)

// skill saves one with these further members, and adds it to the workspace.
func (tm *team) skill(slug, members string) (id string) {
	tm.w.t.Helper()
	id = tm.do("POST", skills, fmt.Sprintf(`{"name":%q,%s}`, slug, members)).expect(201).text("id")
	tm.link(id, "")
	return id
}

func TestSkillPassesValuesOnAsDataAndKeepsTheirTypes(t *testing.T) {
	t.Parallel()
	up := newMock(t, "echo", "say")
	up.on("tools/call", func(x *turn) {
		if arguments := x.message.Get("params.arguments"); x.message.Get("params.name").String() == "say" {
			x.say(arguments.Get("text").String())
		} else {
			x.result(`{"content":[],"structuredContent":` + arguments.Raw + `}`)
		}
	})
	tm := teamWith(t, up)
	tm.skill("s", `"input_schema":{"type":"object","required":["n"]},"steps":[
		{"id":"first-one","tool":"up__echo","arguments":{"n":"${input.n}","list":["${input.text}","${input.none}"],"none":"${input.none}","more":"${len(input.text) + 1}"}},
		{"id":"said","tool":"up__say","arguments":{"text":"{\"got\":\"${steps.first-one.data.list.0} #${steps.first-one.data.n} $${x}${input.none}\"}"}},
		{"id":"skipped","tool":"up__gone","if":"${steps[\"first-one\"].data.more > 99}"},
		{"id":"last","tool":"up__echo","if":"steps.said.data.got","arguments":"${steps.said.data}"}
	],"output":{"first":"${steps.first-one.data}","last":"${steps.last.data.got}","skipped":"${steps.skipped.text}"}`)
	call := tm.agent().call("s__run", withProgress, `"arguments":{"n":9007199254740993,"text":"${input.n}"}`)
	for i, step := range []string{"first-one", "said", "skipped", "last", "done"} {
		has(t, call.next(), "params.[progress,total,message]", fmt.Sprintf(`[%d,4,%q]`, i, step))
	}
	call.has("result.structuredContent", `{"first":{"n":9007199254740993,"list":["${input.n}",null],"more":11},"last":"${input.n} #9007199254740993 ${x}"}`)
	tm.agent().call("s__run").failed("missing property 'n'")
	tm.do("GET", skills+"/s/runs", "").has("runs.1.steps.#.outcome", `["ok","ok","skipped","ok"]`, "runs.1.actor", `"ana@example.com"`)
	tm.do("GET", "/api/usage", "").has("calls", "5")
	tm.do("GET", tm.path+"/calls", "").has("calls.#.tool", `["s__run","s__run","up__echo","up__say","up__echo"]`)
}

func TestWholeNumbersStayWholeInExpressions(t *testing.T) {
	t.Parallel()
	tm := teamWith(t, newMock(t, "t"))
	tm.skill("s", `"steps":[{"id":"a","tool":"up__t","arguments":"${input}"}],"output":[
		"${'order-' + string(input.id)}","${input.id % 2 == 0}","${steps.a.data.arguments.big[0] + 2}","${input.round % 7}","${string(input.id / 2)}","${input.part * 3}"]`)
	equal(t, tm.agent().call("s__run", `"arguments":{"id":2345679,"big":[9007199254740993],"round":1.0e1,"part":0.5}`).said(),
		`["order-2345679",false,9007199254740995,3,"1172839.5",1.5]`)
}

func TestConditionThatNeedsASkippedStepIsFalse(t *testing.T) {
	t.Parallel()
	tm := teamWith(t, newMock(t, "t"))
	tm.skill("s", `"steps":[
		{"id":"a","tool":"up__t","if":false},
		{"id":"then","tool":"up__t","if":"steps.a.data.count > 0"},
		{"id":"unequal","tool":"up__t","if":"steps.a.text != 'stop'"},
		{"id":"else","tool":"up__t","if":"steps.a == nil"},
		{"id":"default","tool":"up__t","if":"(steps.a?.data.count ?? 0) == 0"},
		{"id":"faulty","tool":"up__t","if":"steps.default.data.count > 0"}]`)
	tm.agent().call("s__run").failed(`step "faulty"`)
	tm.do("GET", skills+"/s/runs", "").has("runs.0.steps.#.outcome", `["skipped","skipped","skipped","ok","ok","failed"]`)
}

func TestFailedStepEndsTheRunAndIsNamed(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t", "bad")
	up.on("tools/call", func(x *turn) {
		x.result(fmt.Sprintf(`{"content":[{"type":"text","text":"it broke"}],"isError":%t}`, x.message.Get("params.name").String() == "bad"))
	})
	tm := teamWith(t, up)
	for slug, tt := range map[string]struct {
		second, want string
		calls        int
	}{
		"error":   {`"tool":"up__bad"`, `step "b" (up__bad) failed: it broke`, 2},
		"shape":   {`"tool":"up__t","arguments":{"a":"${steps.a.data.x}"}`, `step "b" (up__t) failed: ${steps.a.data.x} is not in that step's result`, 1},
		"missing": {`"tool":"up__none"`, `step "b" (up__none) cannot run, so none was: Unknown tool`, 0},
	} {
		up.change(func() { up.seen = nil })
		tm.skill(slug, `"steps":[{"id":"a","tool":"up__t"},{"id":"b",`+tt.second+`},{"id":"c","tool":"up__t"}]`)
		tm.agent().call(slug + "__run").failed(tt.want)
		equal(t, len(up.received("tools/call")), tt.calls)
	}
	tm.do("GET", skills+"/error/runs", "").has("runs.0.status", `"failed"`, "runs.0.steps.#.outcome", `["ok","failed"]`)
	used := tm.do("GET", "/api/usage", "").get("calls").Int()
	tm.w.admin("PATCH", licenses+"/ana@example.com", fmt.Sprintf(`{"monthly_calls":%d}`, used+2)).expect(200)
	tm.agent().call("error__run").failed(`step "b" (up__bad) failed: The monthly allowance`)
}

func TestStepOutlastsTheCallTimeoutWhileItReportsProgress(t *testing.T) {
	// It runs alone, because on a crowded machine its short timeout would run out by accident.
	const timeout = time.Second
	up := newMock(t, "slow").on("tools/call", func(x *turn) {
		for i := range 15 {
			time.Sleep(timeout / 10)
			if x.message.Get("params._meta.progressToken").Exists() {
				x.progress(i)
			}
		}
		x.say("finished")
	})
	tm := teamWith(t, up, func(c *config.Config) { c.Limits.CallTimeout = timeout })
	tm.skill("s", `"steps":[{"id":"a","tool":"up__slow"}]`)
	call := tm.agent().call("s__run", withProgress)
	for _, step := range []string{`"a"`, `"done"`} {
		has(t, call.next(), "params.message", step)
	}
	equal(t, call.said(), "finished")
}

func TestStepDoesNotStartOnceItsCallerIsRevoked(t *testing.T) {
	t.Parallel()
	var agent *client
	up := newMock(t, "t")
	tm := teamWith(t, up)
	up.on("tools/call", func(x *turn) {
		agent.revoke()
		x.say("done")
	})
	tm.skill("s", `"steps":[{"id":"a","tool":"up__t"},{"id":"b","tool":"up__t"}]`)
	agent = tm.w.agentOf("team")
	contains(t, agent.call("s__run").body(), "revoked")
	equal(t, len(up.received("tools/call")), 1)
}

func TestCyclesAndDeepNestingAreRefusedBeforeAnyStepRuns(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	tm := teamWith(t, up)
	calling := func(tool string) string {
		return `"steps":[{"id":"a","tool":"up__t"},{"id":"b","tool":"` + tool + `"}]`
	}
	tm.skill("ping", calling("pong__run"))
	tm.skill("pong", calling("ping__run"))
	for level, inner := range []string{"up__t", "n0__run", "n1__run", "n2__run", "n3__run"} {
		tm.skill(fmt.Sprint("n", level), calling(inner))
	}
	agent := tm.agent()
	agent.call("ping__run").failed("cycle: ping → pong → ping")
	agent.call("n4__run").failed("deeper than the limit of 4")
	equal(t, len(up.received("tools/call")), 0)
	agent.call("n3__run").has("result.structuredContent.name", `"t"`)
	equal(t, len(up.received("tools/call")), 5)
}

func TestStepsQuestionReachesTheClient(t *testing.T) {
	t.Parallel()
	tm := teamWith(t, asking(t))
	tm.skill("s", `"steps":[{"id":"a","tool":"up__ask"}],"output":"Hello ${steps.a.data.content.name}"`)
	ana := tm.agent().speaking("2025-11-25", answersAll)
	call := ana.call("s__run")
	ana.post(`{"jsonrpc":"2.0","id":` + call.next().Get("id").Raw + `,"result":` + accepted + `}`).expect(202)
	equal(t, call.said(), "Hello Ana")
	tm.agent().speaking(modern, answersAll).call("s__run").failed("a skill cannot pass on")
}

func TestFaultySkillIsRefusedWithItsPlace(t *testing.T) {
	t.Parallel()
	ana := start(t).user("ana")
	for step, want := range map[string]string{
		`"id":"b","tool":"t","arguments":{"x":["${steps.c.text}"]}`: `steps.1.arguments.x.0: in ${steps.c.text}, there is no earlier step with the id`,
		`"id":"b","tool":"t","if":"steps.b.data.n > 1"`:             `steps.1.if: in ${steps.b.data.n > 1}, there is no earlier step`,
		`"id":"b","tool":"t","arguments":{"x":"${steps.a.txt}"}`:    "text and data",
		`"id":"b","tool":"t","if":"steps.a.txt != 'stop'"`:          "text and data",
		`"id":"b","tool":"t","if":"steps['a']?.dat.n > 1"`:          "text and data",
		`"id":"b","tool":"t","arguments":{"x":"${inptu.a}"}`:        "neither input nor steps",
		`"id":"b","tool":"t","arguments":{"x":"${input.a"}`:         "not closed",
		`"id":"b","tool":"t","arguments":{"x":"${input.a +}"}`:      "unexpected token",
		`"id":"b","tool":"t","if":"${input.a} == 1"`:                "must be one expression",
		`"id":"b","tool":"t","if":"all(1..9, # > 0)"`:               "steps.1.if",
		`"id":"b","tool":"t","if":"repeat('a', 9)"`:                 "may call only",
		`"id":"b","tool":"t","args":{}`:                             "steps.1.args is not a field",
		`"id":"a","tool":"t"`:                                       "steps.1.id",
		`"id":"b"`:                                                  "steps.1.tool is required",
		`"id":"b","tool":"s__run"`:                                  "cycle",
	} {
		if message := ana.do("POST", skills, `{"name":"s","steps":[{"id":"a","tool":"t"},{`+step+`}]}`).expect(400).text("error"); !strings.Contains(message, want) {
			t.Errorf("%s: got %q, want it to say %q", step, message, want)
		}
	}
	ana.do("POST", skills, `{"name":"s"}`).expect(400, "steps must be")
	ana.do("POST", skills, `{"name":"s","steps":[{"id":"a","tool":"t"}],"output":"${steps.b.text}"}`).expect(400, "output: ")
	ana.do("GET", skills, "").has("total", "0")
}

func TestScheduleFiresOnceOverReplicasAsWhoeverSetIt(t *testing.T) {
	t.Parallel()
	up := newMock(t, "t")
	tm := teamWith(t, up, onPostgres(t))
	w := tm.w
	other := tm.w.replica()
	bo := tm.w.user("bo")
	w.clock.Set(time.Date(2031, time.July, 1, 6, 59, 0, 0, time.UTC))
	member, _ := tm.join(bo, "admin")
	tm.skill("s", `"steps":[{"id":"a","tool":"up__t","arguments":{"for":"${input.who}"}}]`)
	triggers := tm.path + "/servers/s/triggers"
	for body, want := range map[string]string{
		`"cron":"61 * * * *"`: "cron is not a schedule", `"cron":"0 0 31 2 *"`: "never comes", `"cron":"@every 1s"`: "five fields", `"cron":"@daily","timezone":"Mars"`: "timezone", `"input":{}`: "cron is required",
	} {
		bo.do("POST", triggers, `{"type":"cron",`+body+`}`).expect(400, want)
	}
	bo.do("POST", triggers, `{"type":"cron","cron":"0 9 * * *","timezone":"Europe/Berlin","input":{"who":"bo"}}`).expect(201).has("next_at", fmt.Sprint(w.clock.Now().Unix()+60))
	fire := func(after time.Duration, runs string) *response {
		w.clock.Advance(after)
		replicas := []*world{w, other, w, other}
		concurrently(t, len(replicas), func(i int) { replicas[i].app.FireDue(bounded(t)) })
		eventually(t, "the run is listed", func() bool { return tm.do("GET", skills+"/s/runs", "").text("runs.#") == runs })
		return tm.do("GET", skills+"/s/runs", "")
	}
	fire(59*time.Second, "0")
	fire(time.Second, "1").has("runs.0.[source,actor,status]", `["schedule","bo@example.com","ok"]`)
	fire(72*time.Hour, "2")
	w.admin("PATCH", licenses+"/bo@example.com", `{"status":"suspended"}`).expect(200)
	fire(24*time.Hour, "3").has("runs.0.status", `"failed"`).expect(200, "suspended")
	tm.do("DELETE", member, "").expect(200)
	tm.do("GET", triggers, "").has("triggers", "[]")
	w.stop()
	other.stop()
	equal(t, len(up.received("tools/call")), 2)
	has(t, up.received("tools/call")[0].message, "params.arguments", `{"for":"bo"}`)
}

func TestWebhookRunsOncePerSignedDelivery(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		up := newMock(t, "t")
		tm := teamWith(t, up, database)
		tm.do("PATCH", tm.path, `{"access":"tokens"}`).expect(200)
		tm.skill("s", `"steps":[{"id":"a","tool":"up__t","arguments":"${input}"}]`)
		hook := tm.do("POST", tm.path+"/servers/s/triggers", `{"type":"webhook"}`).expect(201)
		lacks(t, tm.do("GET", tm.path+"/servers/s/triggers", "").body(), "whsec_")
		deliver := func(id, signed, sent string, age time.Duration) *response {
			at := tm.w.clock.Now().Add(-age)
			signature := must(must(webhooks.NewWebhook(hook.text("secret"))).Sign(id, at, []byte(signed)))
			return send(t, "POST", hook.text("url"), sent, "Webhook-Id", id, "Webhook-Timestamp", fmt.Sprint(at.Unix()), "Webhook-Signature", signature)
		}
		const body = `{"n":1}`
		deliver("a", body, `{"n":2}`, 0).expect(401)
		deliver("a", body, body, 6*time.Minute).expect(401)
		deliver("a", "[]", "[]", 0).expect(400, "JSON object")
		deliver("a", body, body, 0).expect(202).has("started", "true")
		deliver("a", body, body, time.Second).expect(202).has("started", "false")
		eventually(t, "it has run", func() bool {
			return tm.do("GET", skills+"/s/runs", "").text("runs.#.[source,status]") == `[["webhook","ok"]]`
		})
		tm.do("DELETE", tm.path+"/servers/s/triggers/"+hook.text("id"), "").expect(200)
		deliver("b", body, body, 0).expect(404)
		equal(t, len(up.received("tools/call")), 1)
		has(t, up.received("tools/call")[0].message, "params.arguments", body)
	})
}

func TestOneWorkspaceCannotTakeEveryTriggeredRun(t *testing.T) {
	t.Parallel()
	onBothDatabases(t, func(t *testing.T, database option) {
		finish := make(chan struct{})
		slow, quick := newMock(t, "t"), newMock(t, "t")
		slow.on("tools/call", func(x *turn) {
			x.until(finish)
			x.say("done")
		})
		hog := teamWith(t, slow, database, func(c *config.Config) { c.Limits.TriggeredRuns = 2 })
		w := hog.w
		other := hog.w.user("bo").team("Other")
		other.link(other.publish("up", quick, ""), "")
		w.clock.Set(time.Date(2031, time.July, 1, 6, 0, 0, 0, time.UTC))
		for tm, minutes := range map[*team][]int{hog: {1, 2, 3, 4}, other: {5}} {
			tm.skill("s", `"steps":[{"id":"a","tool":"up__t"}]`)
			for _, minute := range minutes {
				tm.do("POST", tm.path+"/servers/s/triggers", fmt.Sprintf(`{"type":"cron","cron":"%d 6 * * *"}`, minute)).expect(201)
			}
		}
		w.clock.Advance(10 * time.Minute)
		reaches := func(up *mock, calls int) {
			eventually(t, "the due runs have started", func() bool {
				w.app.FireDue(bounded(t))
				return len(up.received("tools/call")) == calls
			})
		}
		reaches(quick, 1)
		reaches(slow, 1)
		close(finish)
		reaches(slow, 4)
	})
}
