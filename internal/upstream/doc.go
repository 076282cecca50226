// Package upstream is the one way to talk to an MCP server, whichever revision and transport it speaks.
//
// It has three levels:
//
//   - A [Server] keeps a bounded pool of MCP sessions. Each client has its own, unless the server is shared or keeps
//     no state.
//   - A session agrees on a revision with the server, runs calls, and passes on what the server sends meanwhile.
//   - A transport carries one session's messages: by Streamable HTTP, by the older HTTP+SSE, through the pipes of a
//     child process, straight to a tool that Tollgate hosts, or as requests to a REST API.
//
// A call runs at most once. It is sent again only when it provably did not run: see errSessionLost.
//
// As in the specification, a "modern" revision (2026-07-28 and later) has no handshake, and a "legacy" one begins with
// initialize. A "notice" is a notification, and a "question" is a request that the server puts to the client.
package upstream
