package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"
)

func TestEveryClientRevisionReachesEveryServerRevision(t *testing.T) {
	t.Parallel()
	revisions := append(slices.Clone(legacyRevisions), modern)
	for _, serverRevision := range revisions {
		server := overHTTP(t, "up", newSDKServer(), mcp.StreamableHTTPOptions{Stateless: serverRevision == modern})
		server.Protocol = serverRevision
		agent := start(t, serving(server)).agent()
		for _, clientRevision := range revisions {
			session := agent.sdk(clientRevision)
			equal(t, session.InitializeResult().ProtocolVersion, clientRevision)
			equal(t, textOf(session.call(t, mcp.CallToolParams{Name: "up__revision"})), serverRevision)
		}
	}
}

func TestAServerLosesNothingForAnyKindOfClient(t *testing.T) {
	t.Parallel()
	for _, upstream := range upstreamKinds {
		for _, kind := range []struct{ path, revision string }{{"/mcp", modern}, {"/mcp", "2025-11-25"}, {"/mcp/sse", "2024-11-05"}} {
			t.Run(fmt.Sprintf("%s client, %s", kind.revision, upstream.name), func(t *testing.T) {
				t.Parallel()
				// A twin, so that every name and URI is ambiguous without its prefix.
				w := start(t, serving(overHTTP(t, "twin", newSDKServer(), mcp.StreamableHTTPOptions{Stateless: true}), upstream.start(t)))
				agent := w.agent()
				agent.tools()
				session := agent.at(w.url + kind.path).sdk(kind.revision)
				contains(t, session.InitializeResult().Instructions, "## up (its tools and prompts start with up__)\n\nBe brief.")
				equal(t, textOf(session.call(t, mcp.CallToolParams{Name: "up__revision"})), upstream.revision)
				checkPrompts(t, session)
				checkResources(t, session)
				checkReports(t, session, kind.revision)
				// The SDK's server gives an older session one round of questions at most, and ask takes two.
				ask := "up__ask_old"
				if upstream.revision == modern {
					ask = "up__ask"
				}
				equal(t, textOf(session.call(t, mcp.CallToolParams{Name: ask})), "Ana file:///project tiny")
				session.call(t, mcp.CallToolParams{Name: "up__grow"})
				receive(t, session.changes)
				equal(t, textOf(session.call(t, mcp.CallToolParams{Name: "up__grown"})), "new")
			})
		}
	}
}

func checkPrompts(t *testing.T, session *sdkClient) {
	t.Helper()
	prompts := must(session.ListPrompts(bounded(t), nil)).Prompts
	equal(t, prompts[0].Name+" "+prompts[1].Name, "twin__docs up__docs")
	prompt := must(session.GetPrompt(bounded(t), &mcp.GetPromptParams{Name: "up__docs", Arguments: map[string]string{"topic": "tolls"}}))
	equal(t, prompt.Messages[0].Content.(*mcp.TextContent).Text, "About tolls")
	for want, ref := range map[string]*mcp.CompleteReference{"docs": {Type: "ref/prompt", Name: "up__docs"}, "note:///{id}": {Type: "ref/resource", URI: "note:///up/{id}"}} {
		completed := must(session.Complete(bounded(t), &mcp.CompleteParams{Ref: ref, Argument: mcp.CompleteParamsArgument{Name: "id"}}))
		equal(t, completed.Completion.Values[0], want)
	}
}

func checkResources(t *testing.T, session *sdkClient) {
	t.Helper()
	const app = "ui://up/x/app.html"
	equal(t, must(session.ListResources(bounded(t), nil)).Resources[1].URI, app)
	equal(t, must(session.ListResourceTemplates(bounded(t), nil)).ResourceTemplates[1].URITemplate, "note:///up/{id}")
	link := session.call(t, mcp.CallToolParams{Name: "up__link"}).Content[0].(*mcp.ResourceLink).URI
	for asked, own := range map[string]string{link: "note:///7", app: "ui://x/app.html", "note:///8": "note:///8"} {
		contents := must(session.ReadResource(bounded(t), &mcp.ReadResourceParams{URI: asked})).Contents[0]
		equal(t, contents.URI+string(contents.Blob), asked+"\x00\xff"+own)
	}
	if err := session.Subscribe(bounded(t), &mcp.SubscribeParams{URI: app}); err != nil {
		t.Fatal(err)
	}
	// The modern client does not wait for the acknowledgment.
	eventually(t, "an update arrives", func() bool {
		session.call(t, mcp.CallToolParams{Name: "up__touch"})
		return len(session.updates) > 0
	})
	equal(t, receive(t, session.updates), app)
}

func checkReports(t *testing.T, session *sdkClient, revision string) {
	t.Helper()
	meta := mcp.Meta{"progressToken": "mine"}
	if revision == modern {
		meta["io.modelcontextprotocol/logLevel"] = "warning"
	} else if err := session.SetLoggingLevel(bounded(t), &mcp.SetLoggingLevelParams{Level: "warning"}); err != nil {
		t.Fatal(err)
	}
	session.call(t, mcp.CallToolParams{Name: "up__report", Meta: meta})
	equal(t, receive(t, session.progress), "mine")
	equal(t, receive(t, session.logs), "trouble")
}

func TestEachClientGetsTheLogsItAskedFor(t *testing.T) {
	t.Parallel()
	agent := start(t, serving(overHTTP(t, "up", newSDKServer(), mcp.StreamableHTTPOptions{}))).agent()
	verbose, quiet := agent.speaking("2025-11-25", "{}"), agent.speaking("2025-11-25", "{}")
	verbose.request("logging/setLevel", `"level":"debug"`).has("result", "{}")
	quiet.request("logging/setLevel", `"level":"error"`).has("result", "{}")
	quiet.request("logging/setLevel", `"level":"loud"`).fails(200, -32602, "level")
	has(t, verbose.call("up__report", withProgress).next(), "params.data", `"noise"`)
	has(t, quiet.call("up__report", withProgress).next(), "params.data", `"trouble"`)
	has(t, agent.speaking(modern, "{}").call("up__report", withProgress).next(), "method", `"notifications/progress"`)
}

func TestListenStreamIsAcknowledgedTaggedAndEndedInGoodOrder(t *testing.T) {
	t.Parallel()
	const tag = `._meta.io\.modelcontextprotocol/subscriptionId`
	w := start(t, serving(overHTTP(t, "up", newSDKServer(), mcp.StreamableHTTPOptions{}), newMock(t, "t").as("plain")))
	agent := w.agent().speaking(modern, "{}")
	stream := agent.request("subscriptions/listen", `"notifications":{"promptsListChanged":true,"resourceSubscriptions":["ui://up/x/app.html","ui://plain/x"]}`)
	has(t, stream.next(), "params.notifications", `{"promptsListChanged":true,"resourceSubscriptions":["ui://up/x/app.html"]}`, "params"+tag, "1")
	agent.call("up__grow").said()
	eventually(t, "the unwanted change has happened", func() bool { return strings.Contains(agent.tools(), "up__grown") })
	agent.call("up__touch").said()
	has(t, stream.next(), "params.uri", `"ui://up/x/app.html"`, "params"+tag, "1")
	w.stop()
	has(t, stream.next(), "result.resultType", `"complete"`, "result"+tag, "1")
}

func TestSubscriptionOutlivesItsServersRestart(t *testing.T) {
	t.Parallel()
	agent := start(t, serving(child("2025-11-25"))).agent().speaking("2025-11-25", "{}")
	stream := agent.listen()
	updates := make(chan string, 99)
	agent.request("resources/subscribe", `"uri":"ui://up/x/app.html"`).has("result", "{}")
	agent.call("up__die").fails(200, -32603, "exited")
	go func() { updates <- stream.line("data: ") }()
	eventually(t, "updates flow again", func() bool { return agent.call("up__touch").said() == "touched" && len(updates) > 0 })
	equal(t, receive(t, updates), `{"jsonrpc":"2.0","method":"notifications/resources/updated","params":{"uri":"ui://up/x/app.html"}}`)
}
