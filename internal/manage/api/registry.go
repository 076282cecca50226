package api

import "encoding/json"

// RegistryPath is where the registry's servers are.
const RegistryPath = "/api/community/mcp"

// ConfigSchema tells a server's users what it needs, such as {"env": ["GITHUB_TOKEN"]}. Tollgate keeps it as given.
type ConfigSchema map[string]json.RawMessage

// ServerChange changes a registered server. Fields that other registries know are passed over.
type ServerChange struct {
	_             struct{}     `additionalProperties:"true"`
	Name          *string      `json:"name,omitempty" maxLength:"200"`
	Description   *string      `json:"description,omitempty" maxLength:"10000"`
	ExternalURL   *string      `json:"external_url,omitempty" maxLength:"2000"`
	WorkerURL     *string      `json:"worker_url,omitempty" maxLength:"2000" doc:"Another name for external_url"`
	OpenAPI       *string      `json:"openapi,omitempty" maxLength:"2000" doc:"For a REST API, the URL of its OpenAPI document. external_url is then its base URL, and may be left to the document"`
	AuthType      *string      `json:"auth_type,omitempty" enum:"secret-headers,bearer,header,oauth,none"`
	AuthSecretKey *string      `json:"auth_secret_key,omitempty" maxLength:"128" doc:"With bearer or header, the secret that is sent; with oauth, the client's secret"`
	AuthHeader    *string      `json:"auth_header,omitempty" doc:"With header, the name of the header that carries the secret, such as X-Api-Key"`
	ConfigSchema  ConfigSchema `json:"config_schema,omitempty"`
	Visibility    *string      `json:"visibility,omitempty" enum:"public,team,private" doc:"At first, private"`
	Tags          []string     `json:"tags,omitempty" maxItems:"20"`
	Publish       *bool        `json:"publish,omitempty" doc:"Only a published server can join a workspace"`
}

// NewServer registers a server. It needs name, and external_url or openapi.
type NewServer struct {
	_ struct{} `additionalProperties:"true"`
	ServerChange
	Slug       string `json:"slug,omitempty" doc:"Absent: made from the name"`
	Type       string `json:"type,omitempty" enum:"proxy"`
	FunctionID string `json:"backed_by_function_id,omitempty" doc:"In place of a URL, a function, whose own entry then takes these fields and keeps its slug"`
}

// Publication publishes a server.
type Publication struct {
	Visibility *string `json:"visibility,omitempty" enum:"public,team,private"`
}

// ServerTool is a tool that a server's author last saw.
type ServerTool struct {
	Name string `json:"name"`
}

// Server is an entry of the registry.
type Server struct {
	ID             string       `json:"id"`
	Slug           string       `json:"slug" example:"@acme/github"`
	Name           string       `json:"name"`
	Description    string       `json:"description"`
	Type           string       `json:"type" enum:"proxy,function,skill"`
	Author         string       `json:"author"`
	AuthorUsername string       `json:"author_username"`
	Status         string       `json:"status" enum:"draft,published"`
	Visibility     string       `json:"visibility" enum:"public,team,private"`
	AccessType     string       `json:"access_type" enum:"public,team,private"`
	URL            string       `json:"url,omitempty" doc:"The entry's own address in this API"`
	ExternalURL    string       `json:"external_url,omitempty" doc:"Shown to its author and to administrators"`
	OpenAPI        string       `json:"openapi,omitempty" doc:"Shown as external_url is"`
	AuthType       string       `json:"auth_type"`
	AuthSecretKey  string       `json:"auth_secret_key,omitempty"`
	AuthHeader     string       `json:"auth_header,omitempty"`
	ConfigSchema   ConfigSchema `json:"config_schema"`
	Tags           []string     `json:"tags"`
	Tools          []ServerTool `json:"tools"`
	CreatedAt      int64        `json:"created_at"`
	UpdatedAt      int64        `json:"updated_at"`
}

// SavedServer is a server after a change.
type SavedServer struct {
	Server
	Success bool `json:"success"`
}

// OneServer is a server that was looked up.
type OneServer struct {
	Server Server `json:"server"`
}

// ServerList is a page of the registry.
type ServerList struct {
	Servers []Server `json:"servers"`
	Total   int64    `json:"total"`
	Page    int      `json:"page"`
	Limit   int      `json:"limit"`
}
