//go:build clients

package clients_test

import (
	"fmt"
	"strings"
	"syscall"

	"github.com/tidwall/gjson"

	"github.com/tollgate-mcp/tollgate/internal/testing/interop"
)

// This file does with each client what docs/clients.md tells a person to do.

// program is a client that has been set up for one URL.
type program interface {
	// signIn returns when the client has its tokens.
	signIn()
	// use starts the client anew, has it call the tool, and returns all that it showed.
	use() string
}

type claudeCode struct{ *desk }

// claudeScript starts the same program as the command claude, which only an install script would make.
var claudeScript = installed("@anthropic-ai/claude-code/cli-wrapper.cjs")

func setUpClaudeCode(d *desk, given access) program {
	d.setenv(
		"ANTHROPIC_BASE_URL="+d.model,
		"ANTHROPIC_API_KEY="+dummyKey,
		"ENABLE_TOOL_SEARCH=false",
		"CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC=1",
	)
	if given.token == "" {
		d.run(claudeScript, "mcp", "add", "--transport", "http", entry, given.url)
	} else {
		d.write(".mcp.json", given.mcpJSON)
		d.write(".claude/settings.json", `{"enableAllProjectMcpServers": true}`)
	}
	return claudeCode{d}
}

func (c claudeCode) signIn() { finish(c.inTerminal(claudeScript, "mcp", "login", entry)) }

// use also lists the servers, which is where Claude Code says why one has not connected.
func (c claudeCode) use() string {
	return c.run(claudeScript, "-p", "go", "--allowedTools", "mcp__"+entry) + c.run(claudeScript, "mcp", "list")
}

type codex struct{ *desk }

var codexScript = installed("@openai/codex/bin/codex.js")

// setUpCodex marks the server as required, without which Codex would neither wait for it nor stop at its refusal.
func setUpCodex(d *desk, given access) program {
	d.setenv("MOCK_API_KEY=" + dummyKey)
	settings := fmt.Sprintf(`
model = "mock"
model_provider = "mock"
mcp_oauth_credentials_store = "file"
check_for_update_on_startup = false
analytics.enabled = false

[model_providers.mock]
name = "mock"
base_url = "%s/v1"
env_key = "MOCK_API_KEY"
wire_api = "responses"

[mcp_servers.%s]
required = true
default_tools_approval_mode = "approve"
url = %q
`, d.model, entry, given.url)
	if given.token != "" {
		settings += fmt.Sprintf("http_headers = { Authorization = %q }\n", "Bearer "+given.token)
	}
	d.write(".codex/config.toml", settings)
	return codex{d}
}

func (c codex) signIn() { finish(c.inTerminal(codexScript, "mcp", "login", entry)) }

func (c codex) use() string { return c.run(codexScript, "exec", "--skip-git-repo-check", "go") }

type gemini struct{ *desk }

var geminiScript = installed("@google/gemini-cli/bundle/gemini.js")

func setUpGemini(d *desk, given access) program {
	d.setenv(
		"GOOGLE_GEMINI_BASE_URL="+d.model,
		"GEMINI_API_KEY="+dummyKey,
		"GEMINI_FORCE_FILE_STORAGE=true",
		"GEMINI_CLI_NO_RELAUNCH=true",
	)
	d.write(".gemini/settings.json", `{
		"model": {"name": "gemini-2.5-flash"},
		"general": {"enableAutoUpdate": false, "enableAutoUpdateNotification": false},
		"privacy": {"usageStatisticsEnabled": false},
		"security": {"folderTrust": {"enabled": false}, "auth": {"selectedType": "gemini-api-key"}},
		"mcpServers": `+gjson.Get(given.mcpJSON, "mcpServers").Raw+`}`)
	return gemini{d}
}

func (g gemini) signIn() {
	terminal := g.inTerminal(geminiScript, "--prompt-interactive", "/mcp auth "+entry)
	terminal.Await(`Do you want to continue`)
	terminal.send("\r")
	terminal.Await(`Successfully authenticated`)
	terminal.Signal(syscall.SIGTERM)
}

// use asks for the debug log, which is where Gemini CLI says why a server has not connected.
func (g gemini) use() string {
	return g.run(geminiScript, "--debug", "--approval-mode", "yolo", "-p", "go")
}

type inspector struct{ *desk }

var inspectorScript = installed("@modelcontextprotocol/inspector/clients/launcher/build/index.js")

func setUpInspector(d *desk, given access) program {
	d.setenv("MCP_INSPECTOR_SECRET_STORE=file")
	d.write("mcp.json", given.mcpJSON)
	return inspector{d}
}

func (i inspector) signIn() { finish(i.start("--method", "tools/list")) }

// use calls the explaining tool if the usual one is not listed, as the mock model does.
func (i inspector) use() string {
	shown := i.call(tool)
	if strings.Contains(shown, "tool_not_found") {
		return i.call(explainingTool)
	}
	return shown
}

func (i inspector) call(name string) string {
	terminal := i.start("--method", "tools/call", "--tool-name", name)
	_ = terminal.Wait() // A refusal is a failure.
	return terminal.Output()
}

// start gives it a terminal, without which it would never open a browser.
func (i inspector) start(args ...string) *conversation {
	return i.inTerminal(inspectorScript, append([]string{"--cli", "--config", "mcp.json", "--server", entry}, args...)...)
}

type mcpRemote struct {
	*desk
	args []string
}

func setUpMCPRemote(d *desk, given access) program {
	args := []string{installed("mcp-remote/dist/proxy.js"), given.url}
	if given.token != "" {
		args = append(args, "--header", "Authorization: Bearer "+given.token)
	}
	return mcpRemote{desk: d, args: args}
}

func (m mcpRemote) signIn() {
	bridge := m.converse(m.command(interop.NodePath(m.t), m.args...))
	bridge.Await(`Proxy established`)
	bridge.Signal(syscall.SIGINT)
}

// use plays the desktop client that has started the bridge.
func (m mcpRemote) use() string {
	bridge := m.converse(m.command(interop.NodePath(m.t), m.args...))
	defer bridge.Signal(syscall.SIGINT)
	bridge.send(`{"jsonrpc":"2.0","id":"hello","method":"initialize","params":` +
		`{"protocolVersion":"2025-11-25","capabilities":{},"clientInfo":{"name":"desktop","version":"1"}}}` + "\n")
	if strings.HasPrefix(bridge.Await(`Fatal error.*\n|"id":"hello"`), "Fatal") {
		return bridge.Output()
	}
	bridge.send(`{"jsonrpc":"2.0","method":"notifications/initialized"}` + "\n")
	bridge.send(`{"jsonrpc":"2.0","id":"call","method":"tools/call","params":{"name":"` + tool + `"}}` + "\n")
	// Only the answer reaches the desktop client.
	return bridge.Await(`(?m)^\{.*"id":"call".*\n`)
}

// finish waits for a program that must succeed.
func finish(c *conversation) {
	c.t.Helper()
	if err := c.Wait(); err != nil {
		c.t.Fatalf("the client ended with %v, want success", err)
	}
}
