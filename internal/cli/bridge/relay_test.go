package bridge

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/cli/logincache"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func TestBytesPassUntouched(t *testing.T) {
	r := start(t, Fixed("mwt_a"))
	for sent, answer := range map[string]string{
		`{"id":9007199254740993, "x":1.0,"method":"m","jsonrpc":"2.0"}`: `{"result":{"n":9007199254740993}, "y":"\u00e9","id":9007199254740993,"jsonrpc":"2.0"}`,
		`{"jsonrpc":"2.0","id":"é","method":"m"}`:                       `{"jsonrpc":"2.0","id":"\u00e9","result":{}}`,
		"[" + request(1, "ping", "") + "]":                              "[" + success(1) + "]",
		"[" + request(2, "ping", "") + ",7]":                            "[" + success(2) + `,{"jsonrpc":"2.0","id":null,"error":{"code":-32600}}]`,
	} {
		r.send(sent).reply(http.StatusOK, answer)
		r.hears(answer)
	}
	r.finish()
}

func TestEventsArriveAtOnceOnOneLineWhileOtherRequestsRun(t *testing.T) {
	r := start(t, Fixed("mwt_a"))
	slow := r.send(request(1, "slow", "")).event("{\n" + progress[1:])
	r.hears("{ " + progress[1:])
	r.send(request(2, "ping", "")).reply(http.StatusOK, success(2))
	r.hears(success(2))
	slow.event(success(1))
	r.hears(success(1))
	r.finish()
}

func TestEveryFailureIsAnsweredAndNothingIsSentTwice(t *testing.T) {
	const refused = `{"jsonrpc":"2.0","id":null,"error":{"code":-32000,"message":"Not now","data":{"retry_after":7}}}`
	for name, c := range map[string]struct {
		serve func(*visit)
		words string
	}{
		"401":      {func(v *visit) { v.reply(401, refused) }, "Not now"},
		"403":      {func(v *visit) { v.reply(403, refused) }, "Not now"},
		"404":      {func(v *visit) { v.reply(404, "") }, "404"},
		"429":      {func(v *visit) { v.reply(429, "["+refused+"]") }, `"data":{"retry_after":7}`},
		"503":      {func(v *visit) { v.reply(503, "Back soon") }, "Back soon"},
		"redirect": {func(v *visit) { v.setHeader("Location", "/moved").reply(307, "") }, "/moved"},
		"not MCP":  {func(v *visit) { v.reply(200, "<html>") }, "not MCP"},
		"no reply": {(*visit).cut, "no reply"},
		"cut":      {func(v *visit) { v.event("").cut() }, "may or may not have run"},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, Fixed("mwt_a"))
			c.serve(r.send(request(1, "tools/call", "")))
			r.hearsError("1", c.words)
			r.finish()
		})
	}
}

func TestRefusedBatchIsAnsweredWithABatch(t *testing.T) {
	r := start(t, Fixed("mwt_a"))
	r.send("["+request(1, "ping", "")+","+progress+"]").reply(http.StatusForbidden, `{"jsonrpc":"2.0","error":{"code":1}}`)
	r.hears(`[{"jsonrpc":"2.0","id":1,"error":{"code":1}}]`)
}

func TestBadLineAndUnreachableServerDoNotEndTheBridge(t *testing.T) {
	r := start(t, Fixed("mwt_a"))
	r.server.Close()
	r.write("\n{")
	r.hearsError("null", "-32700")
	r.write(request(1, "ping", ""))
	r.hearsError("1", "no reply")
	r.finish()
}

func TestLineOverTheLimitIsSkippedWhole(t *testing.T) {
	reader := wire.NewLineReader(strings.NewReader(strings.Repeat("x", 50_000)+"\n"+hello), 5000)
	first, firstErr := readLine(reader)
	second, secondErr := readLine(reader)
	equal(t, errors.Join(firstErr, secondErr), nil)
	equal(t, first.malformed.Code, wire.CodeParse)
	equal(t, string(second.body), hello)
}

func TestRequestsAreBoundedEvenIfTheyShareAnID(t *testing.T) {
	var open calls
	var done func()
	for range maxRequests {
		_, done, _ = open.begin(t.Context(), wire.Int(1))
	}
	if _, _, ok := open.begin(t.Context(), wire.Int(1)); ok {
		t.Fatalf("request %d began, want it refused", maxRequests+1)
	}
	done()
	if _, _, ok := open.begin(t.Context(), wire.Int(1)); !ok {
		t.Fatal("a request was refused after another had ended, want it to begin")
	}
}

// signedOut is a Bearer with nothing saved.
type signedOut func() (string, error)

func (signedOut) Saved(context.Context, string) (string, error) { return "", logincache.ErrSignedOut }

func (signIn signedOut) Token(context.Context, string) (string, error) { return signIn() }

func TestSignInBeginsAtTheFirst401(t *testing.T) {
	r := start(t, signedOut(func() (string, error) { return "jwt", nil }))
	first := r.send(request(1, "ping", ""))
	equal(t, first.Header.Get("Authorization"), "")
	first.reply(http.StatusUnauthorized, "")
	second := r.arrives(first.body)
	equal(t, second.Header.Get("Authorization"), "Bearer jwt")
	second.reply(http.StatusUnauthorized, "Still no")
	r.hearsError("1", "Still no")
	r.finish()
}

func TestClientLearnsWhyTheSignInFailed(t *testing.T) {
	r := start(t, signedOut(func() (string, error) { return "", errors.New("access_denied") }))
	r.send(hello).reply(http.StatusUnauthorized, "")
	r.hearsError("0", "access_denied")
}

func TestModernHeadersComeFromTheBodyAndAFetchedSchema(t *testing.T) {
	const page = `{"jsonrpc":"2.0","id":"tollgate-connect","result":`
	r := start(t, Fixed("mwt_a"))
	call := request(1, "tools/call", `"name":"t","arguments":{"owner":"é"},`+modernMeta)
	r.send(call).reply(http.StatusBadRequest, `{"jsonrpc":"2.0","id":1,"error":{"code":-32020}}`)
	receive(t, r.visits).reply(http.StatusOK, page+`{"tools":[],"nextCursor":"2"}}`)
	next := receive(t, r.visits)
	if !strings.Contains(next.body, `"cursor":"2"`) {
		t.Fatalf("got %s, want a request for the page at cursor 2", next.body)
	}
	next.reply(http.StatusOK, page+`{"tools":[{"name":"t","inputSchema":{"properties":{"owner":{"x-mcp-header":"Owner"}}}}]}}`)
	again := r.arrives(call)
	for name, want := range map[string]string{"Mcp-Protocol-Version": "2026-07-28", "Mcp-Method": "tools/call", "Mcp-Name": "t", "Mcp-Param-Owner": "=?base64?w6k=?="} {
		equal(t, again.Header.Get(name), want)
	}
	again.reply(http.StatusOK, success(1))
	r.hears(success(1))
	r.finish()
}

func TestModernCancellationClosesTheRequest(t *testing.T) {
	const cancel = `{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":1}}`
	r := start(t, Fixed("mwt_a"))
	call := r.send(request(1, "tools/call", modernMeta))
	r.write(cancel)
	receive(t, call.Context().Done())
	r.write(cancel)
	r.finish()
}

func TestEndOfInputEndsListeningButLetsCallsFinish(t *testing.T) {
	r := start(t, Fixed("mwt_a"))
	listen, call := r.send(request(1, wire.MethodListen, modernMeta)), r.send(request(2, "tools/call", modernMeta))
	equal(t, r.in.Close(), nil)
	receive(t, listen.Context().Done())
	call.reply(http.StatusOK, success(2))
	r.hears(success(2))
	r.finish()
}
