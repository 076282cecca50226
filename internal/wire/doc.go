// Package wire reads and writes what MCP puts on a connection: JSON-RPC
// envelopes, server-sent events, lines and mirrored headers. It has no network
// and no state.
//
// Values stay the bytes that arrived. Decoding them into structs would drop
// unknown fields, reorder keys and round large integers.
package wire
