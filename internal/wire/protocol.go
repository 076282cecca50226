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

// Revisions lists the revisions that Tollgate speaks, newest first.
var Revisions = []Revision{Rev20260728, Rev20251125, Rev20250618, Rev20250326, Rev20241105}

// Known reports whether Tollgate speaks r.
func (r Revision) Known() bool { return slices.Contains(Revisions, r) }

// Modern reports whether r has no handshake, and describes the client in each request's _meta.
func (r Revision) Modern() bool { return r >= Rev20260728 }

// The methods of requests.
const (
	MethodInitialize    = "initialize"
	MethodDiscover      = "server/discover"
	MethodPing          = "ping"
	MethodListTools     = "tools/list"
	MethodCallTool      = "tools/call"
	MethodListPrompts   = "prompts/list"
	MethodGetPrompt     = "prompts/get"
	MethodListResources = "resources/list"
	MethodListTemplates = "resources/templates/list"
	MethodReadResource  = "resources/read"
	MethodSubscribe     = "resources/subscribe"
	MethodUnsubscribe   = "resources/unsubscribe"
	MethodListen        = "subscriptions/listen"
	MethodComplete      = "completion/complete"
	MethodSetLevel      = "logging/setLevel"
	MethodElicit        = "elicitation/create"
	MethodSample        = "sampling/createMessage"
	MethodListRoots     = "roots/list"
)

// The methods of notifications.
const (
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

// The keys of _meta that describe one hop, from a client to Tollgate or from Tollgate to a server. They never cross.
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

// NeedsInput reports whether result asks the client for something, and for the request again with the answers
// (MCP 2026-07-28, Multi Round-Trip Requests).
func NeedsInput(result Object) bool {
	resultType := result.Get("resultType")
	return resultType != nil && resultType.Text() == ResultInputRequired.Text()
}

// ListChange holds the three names that MCP has for the changes to one list.
type ListChange struct {
	// Notice is the method of the notification.
	Notice string
	// Capability is the one under which a server declares listChanged.
	Capability string
	// Filter is the key with which subscriptions/listen asks for the notification.
	Filter string
}

// ListChanges has one entry for each list that can change.
var ListChanges = []ListChange{
	{Notice: NoticeToolsChanged, Capability: "tools", Filter: "toolsListChanged"},
	{Notice: NoticePromptsChanged, Capability: "prompts", Filter: "promptsListChanged"},
	{Notice: NoticeResourcesChanged, Capability: "resources", Filter: "resourcesListChanged"},
}

// LogLevel is the severity of a log message: the higher, the more severe. The zero value means that none was chosen.
type LogLevel int

var logLevels = []string{"", "debug", "info", "notice", "warning", "error", "critical", "alert", "emergency"}

// ParseLogLevel returns the level of a name such as "info", or zero if there is no such level.
func ParseLogLevel(name string) LogLevel {
	index := slices.Index(logLevels, name)
	if index < 0 {
		return 0
	}
	return LogLevel(index)
}

// String returns the level's name in MCP.
func (l LogLevel) String() string { return logLevels[l] }
