package wire

import "slices"

// Revision is a version of MCP. Revisions are dates, so they compare as text.
type Revision string

// The revisions that Tollgate speaks.
const (
	Rev20241105 Revision = "2024-11-05"
	Rev20250326 Revision = "2025-03-26"
	Rev20250618 Revision = "2025-06-18"
	Rev20251125 Revision = "2025-11-25"
	Rev20260728 Revision = "2026-07-28"

	// LatestLegacy is the newest revision that has a handshake.
	LatestLegacy = Rev20251125
	// Latest is the newest revision.
	Latest = Rev20260728
)

// Revisions lists them, newest first.
var Revisions = []Revision{Rev20260728, Rev20251125, Rev20250618, Rev20250326, Rev20241105}

// Known reports whether Tollgate speaks r.
func (r Revision) Known() bool { return slices.Contains(Revisions, r) }

// Modern reports whether r has no handshake, and describes the client in each request's _meta.
func (r Revision) Modern() bool { return r >= Rev20260728 }

// Methods.
const (
	MethodInitialize       = "initialize"
	MethodDiscover         = "server/discover"
	MethodPing             = "ping"
	MethodListTools        = "tools/list"
	MethodCallTool         = "tools/call"
	MethodListPrompts      = "prompts/list"
	MethodGetPrompt        = "prompts/get"
	MethodListResources    = "resources/list"
	MethodListTemplates    = "resources/templates/list"
	MethodReadResource     = "resources/read"
	MethodSubscribe        = "resources/subscribe"
	MethodUnsubscribe      = "resources/unsubscribe"
	MethodListen           = "subscriptions/listen"
	MethodComplete         = "completion/complete"
	MethodSetLevel         = "logging/setLevel"
	MethodElicit           = "elicitation/create"
	MethodSample           = "sampling/createMessage"
	MethodListRoots        = "roots/list"
	NoticeInitialized      = "notifications/initialized"
	NoticeCancelled        = "notifications/cancelled"
	NoticeProgress         = "notifications/progress"
	NoticeLog              = "notifications/message"
	NoticeAcknowledged     = "notifications/subscriptions/acknowledged"
	NoticeResourceUpdated  = "notifications/resources/updated"
	NoticeToolsChanged     = "notifications/tools/list_changed"
	NoticePromptsChanged   = "notifications/prompts/list_changed"
	NoticeResourcesChanged = "notifications/resources/list_changed"
	NoticeRootsChanged     = "notifications/roots/list_changed"
)

// Keys of _meta that belong to one hop.
const (
	MetaProtocolVersion    = "io.modelcontextprotocol/protocolVersion"
	MetaClientCapabilities = "io.modelcontextprotocol/clientCapabilities"
	MetaClientInfo         = "io.modelcontextprotocol/clientInfo"
	MetaLogLevel           = "io.modelcontextprotocol/logLevel"
	MetaServerInfo         = "io.modelcontextprotocol/serverInfo"
	MetaSubscriptionID     = "io.modelcontextprotocol/subscriptionId"
)

// Values of a modern result's resultType.
var (
	ResultComplete      = String("complete")
	ResultInputRequired = String("input_required")
)

// NeedsInput reports whether result is the multi-round-trip form that asks the client for something.
func NeedsInput(result Object) bool {
	resultType := result.Get("resultType")
	return resultType != nil && resultType.Text() == ResultInputRequired.Text()
}

// ListChange ties a list-changed notice to the capability that announces it and the filter that asks for it.
type ListChange struct{ Notice, Capability, Filter string }

// ListChanges has one entry for each list that can change.
var ListChanges = []ListChange{
	{NoticeToolsChanged, "tools", "toolsListChanged"},
	{NoticePromptsChanged, "prompts", "promptsListChanged"},
	{NoticeResourcesChanged, "resources", "resourcesListChanged"},
}

// LogLevel is a severity of RFC 5424. The zero value means that none was chosen.
type LogLevel int

var logLevels = []string{"", "debug", "info", "notice", "warning", "error", "critical", "alert", "emergency"}

// ParseLogLevel gives zero for a name that is no level.
func ParseLogLevel(name string) LogLevel { return LogLevel(max(slices.Index(logLevels, name), 0)) }

func (l LogLevel) String() string { return logLevels[l] }
