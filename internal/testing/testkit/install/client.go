package install

import (
	"io"
	"net/http"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Client sends raw requests to the default workspace's MCP endpoint.
type Client struct {
	install *Install
	path    string
	// Header goes with every request.
	Header http.Header
}

// Client returns one that brings this credential, and takes only plain JSON.
func (i *Install) Client(credential string) *Client {
	header := http.Header{}
	header.Set("Authorization", "Bearer "+credential)
	header.Set("Content-Type", wire.MediaJSON)
	header.Set("Accept", wire.MediaJSON)
	return &Client{install: i, path: "/mcp", Header: header}
}

// At returns the client for another path.
func (c *Client) At(path string) *Client {
	return &Client{install: c.install, path: path, Header: c.Header}
}

// Reply is a whole HTTP response.
type Reply struct {
	Status int
	Header http.Header
	Body   wire.Raw
}

// Open sends a request, and returns as soon as its response begins. The body is closed when the test ends.
func (c *Client) Open(method, body string) *http.Response {
	t := c.install.t
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, URL+c.path, strings.NewReader(body))
	c.install.check(err)
	request.Header = c.Header.Clone()
	response, err := c.install.Network.RoundTrip(request)
	c.install.check(err)
	t.Cleanup(func() { _ = response.Body.Close() })
	return response
}

// Send sends a request, and reads all of its response.
func (c *Client) Send(method, body string) Reply {
	c.install.t.Helper()
	response := c.Open(method, body)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	c.install.check(err)
	return Reply{Status: response.StatusCode, Header: response.Header, Body: answer}
}

// Request posts one JSON-RPC request, with the id 1.
func (c *Client) Request(method, params string) Reply {
	c.install.t.Helper()
	return c.Send(http.MethodPost, `{"jsonrpc":"2.0","id":1,"method":"`+method+`","params":`+params+`}`)
}

// Initialize starts a session, which the client's later requests then name.
func (c *Client) Initialize(revision wire.Revision, capabilities string) Reply {
	c.install.t.Helper()
	params := `{"protocolVersion":"` + string(revision) + `","capabilities":` + capabilities + `}`
	reply := c.Request(wire.MethodInitialize, params)
	c.Header.Set(wire.HeaderSessionID, reply.Header.Get(wire.HeaderSessionID))
	return reply
}

// Tools returns the names in the client's list of tools, joined by spaces.
func (c *Client) Tools() string {
	c.install.t.Helper()
	var names []string
	for _, tool := range c.Request(wire.MethodListTools, `{}`).Body.At("result", "tools").Array() {
		names = append(names, tool.At("name").Text())
	}
	return strings.Join(names, " ")
}

// Agent returns a client with a new token of the default workspace, which the admin key has made.
func (i *Install) Agent() *Client {
	i.t.Helper()
	return i.Client(i.Token(Admin, config.DefaultWorkspace).Secret)
}
