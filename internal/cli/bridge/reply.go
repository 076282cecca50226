package bridge

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// arrival is a message or a batch from the server.
type arrival struct {
	data     []byte
	messages []wire.Message
	// sessionID is the one in the reply's header.
	sessionID string
}

func (a arrival) responseTo(id wire.Raw) (wire.Message, bool) {
	for _, message := range a.messages {
		if message.IsResponse() && sameID(message.ID, id) {
			return message, true
		}
	}
	return wire.Message{}, false
}

// unanswered returns those of the ids to which the arrival has no response.
func (a arrival) unanswered(ids []wire.Raw) []wire.Raw {
	return slices.DeleteFunc(slices.Clone(ids), func(id wire.Raw) bool {
		_, answered := a.responseTo(id)
		return answered
	})
}

// readReply hands on each message, or batch, as it arrives.
// A client must take both plain JSON and a stream of events ("Sending Messages to the Server", item 5).
func readReply(reply *http.Response, receive func(arrival)) error {
	hand := func(data []byte) error {
		if len(bytes.TrimSpace(data)) == 0 {
			return nil
		}
		messages, malformed := wire.ParseAll(data, maxDepth)
		if malformed != nil {
			return fmt.Errorf("the server sent something that is not MCP (%s)", malformed.Message)
		}
		receive(arrival{data: data, messages: messages, sessionID: reply.Header.Get(wire.HeaderSessionID)})
		return nil
	}
	if wire.MediaType(reply.Header.Get("Content-Type")) == wire.MediaEvents {
		return readEvents(reply.Body, hand)
	}
	body, err := wire.ReadBody(reply.Body, reply.ContentLength, maxMessage)
	if err != nil {
		return err
	}
	return hand(body)
}

func readEvents(stream io.Reader, hand func(data []byte) error) error {
	events := wire.NewEventReader(stream, maxMessage)
	for {
		event, err := events.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if event.Type != "message" {
			continue
		}
		if err := hand(event.Data); err != nil {
			return err
		}
	}
}

// refusal is a reply with a status other than success.
type refusal struct {
	status  int
	failure *wire.Error
}

func (r *refusal) Error() string { return r.failure.Message }

func (r *refusal) Unwrap() error { return r.failure }

// statusOf returns the status of a refusal, and zero for any other error.
func statusOf(err error) int {
	if refused, ok := errors.AsType[*refusal](err); ok {
		return refused.status
	}
	return 0
}

// readRefusal keeps the JSON-RPC error in a reply's body, or makes one that quotes the reply.
func readRefusal(reply *http.Response) *refusal {
	const maxBody = 1 << 20
	body, _ := io.ReadAll(io.LimitReader(reply.Body, maxBody)) // Without a body, the status speaks alone.
	messages, _ := wire.ParseAll(body, maxDepth)               // There is one even if the body is malformed.
	if failure := messages[0].Error; failure != nil {
		return &refusal{status: reply.StatusCode, failure: failure}
	}

	detail := string(bytes.TrimSpace(body))
	if target, err := reply.Location(); err == nil {
		detail = "redirects are not followed; if you trust it, connect to " + target.Redacted()
	}
	return &refusal{
		status:  reply.StatusCode,
		failure: wire.Errorf(wire.CodeRefused, "The server answered %s: %.300s", reply.Status, detail),
	}
}
