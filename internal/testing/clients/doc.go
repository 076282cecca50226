// Package clients tests the real binary with the MCP clients that people use, which package.json pins.
// Run it with: make clients
//
// These programs call their makers, read their user's logins and open browsers. So the whole test runs in a network
// namespace that has only loopback, and each client gets an empty home, a mock model and a script as its browser.
package clients
