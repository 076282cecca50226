package license

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// Transport carries a signed request to a license server, and brings back its answer.
type Transport func(context.Context, Signed) (Signed, error)

// OverHTTP reaches the license server at baseURL. It follows no redirect, so a signed request goes nowhere else.
func OverHTTP(client *http.Client, baseURL string) Transport {
	direct := *client
	direct.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	url := strings.TrimSuffix(baseURL, "/") + CheckPath
	return func(ctx context.Context, message Signed) (Signed, error) {
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(message.Body))
		if err != nil {
			return Signed{}, err
		}
		request.Header = message.Header
		response, err := direct.Do(request)
		if err != nil {
			return Signed{}, err
		}
		defer response.Body.Close()
		if response.StatusCode != http.StatusOK {
			return Signed{}, fmt.Errorf("it answered HTTP %d", response.StatusCode)
		}
		body, err := io.ReadAll(io.LimitReader(response.Body, MaxMessage))
		return Signed{Header: response.Header, Body: body}, err
	}
}

// Client is the asking side of the protocol. It caches nothing: that is the Checker's job.
type Client struct {
	Signer    *Signer
	Transport Transport
}

// Ask sends one request. Anything but a well-signed answer to that very request is an error.
// store.ErrBusy means that the server is well, and is to be asked again.
func (c Client) Ask(ctx context.Context, request Request) (Answer, error) {
	body, err := json.Marshal(request)
	if err != nil {
		return Answer{}, err
	}
	id := "msg_" + rand.Text()
	message := c.Signer.Sign(id, body)
	offerWait(ctx, message.Header)

	reply, err := c.Transport(ctx, message)
	if err != nil {
		return Answer{}, err
	}
	replyID, err := c.Signer.Verify(reply)
	if err != nil {
		return Answer{}, fmt.Errorf("in its answer, %w", err)
	}
	// Without this, a "yes" that was recorded for one person could be played back for another.
	if replyID != id+ReplySuffix {
		return Answer{}, errors.New("its answer's webhook-id is not the request's plus " + ReplySuffix)
	}
	return readAnswer(reply.Body)
}

// readAnswer takes a body with no "active" for a fault of the server, not for a refusal.
func readAnswer(body []byte) (Answer, error) {
	var sent struct {
		Answer
		// Active hides Answer's field, to tell "false" from "absent".
		Active *bool `json:"active"`
		Busy   bool  `json:"busy"`
	}
	if err := json.Unmarshal(body, &sent); err != nil {
		return Answer{}, fmt.Errorf("its answer is malformed: %w", err)
	}
	if sent.Active == nil && sent.Busy {
		return Answer{}, store.ErrBusy
	}
	if sent.Active == nil {
		return Answer{}, errors.New(`its answer has no "active"`)
	}
	answer := sent.Answer
	answer.Active = *sent.Active
	return answer, nil
}
