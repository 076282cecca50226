package api

import "encoding/json"

// Where the functions and the skills are.
const (
	FunctionsPath = "/api/community/functions"
	SkillsPath    = "/api/community/skills"
)

// ProgramChange is what functions and skills both have. A program is either of them.
type ProgramChange struct {
	Name        *string         `json:"name,omitempty" maxLength:"200"`
	Description *string         `json:"description,omitempty" maxLength:"10000"`
	InputSchema json.RawMessage `json:"input_schema,omitempty" doc:"A JSON Schema for an object. Absent: any arguments"`
	Visibility  *string         `json:"visibility,omitempty" enum:"public,team,private" doc:"At first, private"`
}

// FunctionChange changes a function's draft.
type FunctionChange struct {
	ProgramChange
	Code *string `json:"code,omitempty" doc:"JavaScript or TypeScript: export default async function (args, ctx) {…}"`
	URL  *string `json:"url,omitempty" maxLength:"2000" doc:"In place of code, an endpoint that takes and returns JSON"`
}

// SkillChange changes a skill.
type SkillChange struct {
	ProgramChange
	Steps  json.RawMessage `json:"steps,omitempty" doc:"A list of steps, each with id, tool, arguments and optionally if"`
	Output json.RawMessage `json:"output,omitempty" doc:"Any value, with references. Absent: the last step's result"`
}

// NewFunction asks for a function. It needs name, and code or url.
type NewFunction struct {
	FunctionChange
	Slug string `json:"slug,omitempty" doc:"Absent: made from the name"`
}

// NewSkill asks for a skill. It needs name and steps.
type NewSkill struct {
	SkillChange
	Slug string `json:"slug,omitempty" doc:"Absent: made from the name"`
}

// ProgramSummary is a function or skill in a list.
type ProgramSummary struct {
	ID          string `json:"id"`
	Slug        string `json:"slug"`
	Author      string `json:"author"`
	Name        string `json:"name"`
	Description string `json:"description"`
	Visibility  string `json:"visibility" enum:"public,team,private"`
	Status      string `json:"status" enum:"draft,deployed"`
	CreatedAt   int64  `json:"created_at"`
	UpdatedAt   int64  `json:"updated_at"`
}

// Program is a function or skill. Its editors see the draft, and others what is live.
type Program struct {
	ProgramSummary
	InputSchema json.RawMessage `json:"input_schema,omitempty"`
	Code        string          `json:"code,omitempty"`
	URL         string          `json:"url,omitempty"`
	Steps       json.RawMessage `json:"steps,omitempty"`
	Output      json.RawMessage `json:"output,omitempty"`
	Version     int64           `json:"version" doc:"How many times it has been deployed"`
	DeployedAt  *int64          `json:"deployed_at"`
	Undeployed  bool            `json:"undeployed_changes"`
}

// FunctionList is a page of functions.
type FunctionList struct {
	Functions []ProgramSummary `json:"functions"`
	Total     int64            `json:"total"`
}

// SkillList is a page of skills.
type SkillList struct {
	Skills []ProgramSummary `json:"skills"`
	Total  int64            `json:"total"`
}
