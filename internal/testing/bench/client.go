package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"
)

const requestTimeout = 30 * time.Second

// endpoint is an MCP URL and the credential for it.
type endpoint struct {
	url    string
	bearer string
}

// rota gives each request of a load the next endpoint, and goes on from one round to the next.
type rota struct {
	all  []endpoint
	used atomic.Uint64
}

func (r *rota) next() endpoint { return r.all[r.used.Add(1)%uint64(len(r.all))] }

// client makes one exchange again and again over one connection.
type client struct {
	http      *http.Client
	endpoints *rota
	// session is the id of the MCP session, if the server has given one.
	session  string
	exchange exchange
	request  template
	reply    bytes.Buffer
	// verified is the last reply that was decoded in full and found right.
	verified template
}

func newClient(to *rota, ex exchange) *client {
	return &client{
		http:      &http.Client{Transport: &http.Transport{DisableCompression: true}, Timeout: requestTimeout},
		endpoints: to,
		exchange:  ex,
		request:   newTemplate(ex.request, firstID),
	}
}

// call makes one exchange, checks the reply, and returns how long the reply took.
func (c *client) call(ctx context.Context, id int) (time.Duration, error) {
	start := time.Now()
	if err := c.post(ctx, c.endpoints.next(), c.request.with(id)); err != nil {
		return 0, err
	}
	latency := time.Since(start)
	return latency, c.check(id, lastMessage(c.reply.Bytes()))
}

// lastMessage takes the response out of a stream of events. Plain JSON is its own.
func lastMessage(reply []byte) []byte {
	const field = "data: "
	if bytes.HasPrefix(reply, []byte("{")) {
		return reply
	}
	var message []byte
	for line := range bytes.Lines(reply) {
		if data, ok := bytes.CutPrefix(line, []byte(field)); ok {
			message = bytes.TrimRight(data, "\r\n")
		}
	}
	return message
}

func (c *client) initialize(ctx context.Context) error {
	const hello = `{"jsonrpc":"2.0","id":0,"method":"initialize","params":{"protocolVersion":"` + revision +
		`","capabilities":{},"clientInfo":{"name":"bench","version":"1"}}}`
	if err := c.post(ctx, c.endpoints.next(), []byte(hello)); err != nil {
		return err
	}
	return c.post(ctx, c.endpoints.next(), []byte(`{"jsonrpc":"2.0","method":"notifications/initialized"}`))
}

// post sends a message, and leaves the body of the reply in c.reply.
func (c *client) post(ctx context.Context, to endpoint, body []byte) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, to.url, bytes.NewReader(body))
	if err != nil {
		return err
	}
	req.Header.Set("Accept", "application/json, text/event-stream")
	req.Header.Set("Authorization", "Bearer "+to.bearer)
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("Mcp-Protocol-Version", revision)
	if c.session != "" {
		req.Header.Set("Mcp-Session-Id", c.session)
	}
	resp, err := c.http.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	c.session = cmp.Or(c.session, resp.Header.Get("Mcp-Session-Id"))
	c.reply.Reset()
	if _, err := c.reply.ReadFrom(resp.Body); err != nil {
		return err
	}
	if resp.StatusCode/100 != 2 {
		return fmt.Errorf("status %s: %.300s", resp.Status, c.reply.Bytes())
	}
	return nil
}

// check judges a reply. It decodes it only if it differs from a verified one in more than its id.
// Decoding them all would make the load generator the bottleneck.
func (c *client) check(id int, reply []byte) error {
	if len(reply) > 0 && bytes.Equal(reply, c.verified.with(id)) {
		return nil
	}
	if err := c.exchange.verify(strconv.Itoa(id), reply); err != nil {
		return fmt.Errorf("wrong reply: %w: %.300s", err, reply)
	}
	c.verified = newTemplate(reply, id)
	return nil
}
