package relay

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func TestOlderClientGetsNothingThatOnlyAModernOneKnows(t *testing.T) {
	for given, want := range map[string]string{
		`{"content":[],"resultType":"complete","ttlMs":5,"cacheScope":"public"}`: `{"content":[]}`,
		`{"content":[],"structuredContent":[1]}`:                                 `{"content":[]}`,
		`{"structuredContent":{"n":12345678901234567890}}`:                       `{"structuredContent":{"n":12345678901234567890}}`,
		`{"_meta":{"` + wire.MetaServerInfo + `":{},"own":1}}`:                   `{"_meta":{"own":1}}`,
	} {
		if got := ForOlderClient(wire.Raw(given).Object()).Raw(); string(got) != want {
			t.Errorf("%s became %s, want %s", given, got, want)
		}
	}
}

// answering is a client that gives one answer to every question, after a while.
type answering struct {
	answer wire.Message
	after  time.Duration
	asked  []wire.Message
}

func (*answering) Notify(wire.Message) {}

func (a *answering) Ask(ctx context.Context, question wire.Message) (wire.Message, error) {
	a.asked = append(a.asked, question)
	backoff.Pause(ctx, a.after)
	return a.answer, context.Cause(ctx)
}

func TestRoundOfQuestionsIsAnsweredWholeOrNotAtAll(t *testing.T) {
	requests := wire.Raw(`{"a":{"method":"roots/list"},"b":{"method":"sampling/createMessage","params":{}}}`).Object()
	const both = `{"roots":{},"sampling":{}}`
	result := wire.Message{Result: wire.Raw(`{"n":1}`).Object()}
	refusal := wire.Message{Error: wire.Errorf(-1, "not today")}
	for name, tt := range map[string]struct {
		capabilities string
		client       answering
		asked        int
		want         string
	}{
		"both are answered":     {both, answering{answer: result}, 2, `{"a":{"n":1},"b":{"n":1}}`},
		"one could not be":      {`{"roots":{}}`, answering{answer: result}, 0, "sampling"},
		"the client refuses":    {both, answering{answer: refusal}, 1, "not today"},
		"together they're late": {both, answering{answer: result, after: 40 * time.Second}, 2, "answer_timeout"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				client := upstream.Client{Capabilities: wire.ReadCapabilities(wire.Raw(tt.capabilities))}
				answers, err := askAll(t.Context(), upstream.Call{Client: client, Peer: &tt.client}, requests, time.Minute)
				got := string(answers)
				if err != nil {
					got = err.Error()
				}
				if !strings.Contains(got, tt.want) || len(tt.client.asked) != tt.asked {
					t.Errorf("got %s after %d questions, want %s after %d", got, len(tt.client.asked), tt.want, tt.asked)
				}
			})
		})
	}
}
