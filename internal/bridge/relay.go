package bridge

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// outgoing is one line of the client's: a message, or a batch.
type outgoing struct {
	body     []byte
	messages []wire.Message
}

// relay posts a line, and passes on what comes back. Each request gets a response, unless it was cancelled.
func (b *bridge) relay(ctx context.Context, out outgoing) {
	waiting := slices.DeleteFunc(slices.Clone(out.messages), func(m wire.Message) bool { return !m.IsRequest() })
	err := b.exchange(ctx, out, func(messages []wire.Message) {
		for _, message := range messages {
			waiting = slices.DeleteFunc(waiting, func(request wire.Message) bool { return message.IsResponse() && bytes.Equal(request.ID, message.ID) })
		}
		b.say(messages...)
	})
	if ctx.Err() != nil || err == nil && len(waiting) == 0 {
		return
	}
	failure, ok := errors.AsType[*wire.Error](err)
	if err == nil {
		failure = wire.Errorf(wire.CodeInternal, "The server ended its reply without a response; the call may or may not have run")
	} else if !ok {
		failure = wire.Errorf(wire.CodeInternal, "tollgate connect: %s", err.Error())
	}
	b.fail(waiting, failure)
}

// exchange posts a line, and once more after a refusal that shows it did not run, and that the bridge can mend.
func (b *bridge) exchange(ctx context.Context, out outgoing, receive func([]wire.Message)) error {
	first, session := out.messages[0], b.current()
	err := b.post(ctx, out, session, receive)
	refusal, _ := errors.AsType[*refusal](err)
	switch {
	case refusal == nil:
		return err
	case refusal.status == http.StatusNotFound && session.id != "" && first.Method != wire.MethodInitialize:
		err = b.renew(ctx, session)
	case refusal.failure.Code == wire.CodeHeaderMismatch && first.Method == wire.MethodCallTool:
		err = b.learnTools(ctx, first)
	}
	if err != nil {
		return err
	}
	return b.post(ctx, out, b.current(), receive)
}

func (b *bridge) post(ctx context.Context, out outgoing, session session, receive func([]wire.Message)) error {
	first := out.messages[0]
	reply, err := b.do(ctx, http.MethodPost, b.headerFor(first, session), out.body)
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	return readReply(reply, func(messages []wire.Message) {
		switch result := messages[0].Result; {
		case first.Method == wire.MethodInitialize && result != nil:
			b.begin(out, reply.Header.Get(wire.HeaderSessionID), result)
		case first.Method == wire.MethodListTools:
			b.noteTools(result)
		}
		receive(messages)
	})
}

// do sends a request with the bearer, and once more with a new one if that is refused.
func (b *bridge) do(ctx context.Context, method string, header http.Header, body []byte) (*http.Response, error) {
	token, err := b.Token(ctx, "")
	if err != nil {
		return nil, err
	}
	reply, err := b.send(ctx, method, header, body, token)
	if refusal, ok := errors.AsType[*refusal](err); !ok || refusal.status != http.StatusUnauthorized {
		return reply, err
	}
	renewed, renewErr := b.Token(ctx, token)
	if renewErr != nil || renewed == token {
		return nil, errors.Join(err, renewErr)
	}
	return b.send(ctx, method, header, body, renewed)
}

// refusal is a reply with an error status.
type refusal struct {
	status  int
	failure *wire.Error
}

func (r *refusal) Error() string { return r.failure.Message }

func (r *refusal) Unwrap() error { return r.failure }

func (b *bridge) send(ctx context.Context, method string, header http.Header, body []byte, token string) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, b.URL, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header = header.Clone()
	request.Header.Set("Authorization", "Bearer "+token)
	reply, err := b.Transport.RoundTrip(request)
	if err != nil || reply.StatusCode/100 == 2 {
		return reply, err
	}
	defer reply.Body.Close()
	text, _ := io.ReadAll(io.LimitReader(reply.Body, 1<<20)) // Without a body, the status speaks alone.
	response, _ := wire.Parse(text, maxDepth)
	if response.Error == nil {
		response.Error = wire.Errorf(wire.CodeRefused, "%s answered %s: %.300s", request.URL.Redacted(), reply.Status, bytes.TrimSpace(text))
	}
	return nil, &refusal{status: reply.StatusCode, failure: response.Error}
}

// readReply hands on each message, or batch, as it arrives.
func readReply(reply *http.Response, receive func([]wire.Message)) error {
	hand := func(data []byte) error {
		if len(bytes.TrimSpace(data)) == 0 {
			return nil
		}
		messages, fault := wire.ParseAll(data, maxDepth)
		if fault != nil {
			return errors.New("the server sent something that is not MCP: " + fault.Message)
		}
		receive(messages)
		return nil
	}
	if wire.MediaType(reply.Header.Get("Content-Type")) != wire.MediaEvents {
		body, err := wire.ReadBody(reply.Body, reply.ContentLength, maxMessage)
		if err != nil {
			return err
		}
		return hand(body)
	}
	for events := wire.NewEventReader(reply.Body, maxMessage); ; {
		event, err := events.Next()
		if err == nil && event.Type == "message" {
			err = hand(event.Data)
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
