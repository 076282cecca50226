package api

// ImportResult counts what an import did, or would do.
type ImportResult struct {
	Created      int            `json:"created"`
	Updated      int            `json:"updated"`
	Unchanged    int            `json:"unchanged"`
	DryRun       bool           `json:"dry_run"`
	Ended        int            `json:"ended" doc:"The file's licenses that have run out or were ended, and give no access"`
	NoEnd        int            `json:"no_end" doc:"The file's licenses that give access and never expire"`
	NoPlan       int            `json:"no_plan" doc:"The file's licenses that give access and name no plan"`
	Unlimited    int            `json:"unlimited" doc:"The file's licenses that give access to any number of calls"`
	Encoding     string         `json:"encoding" doc:"UTF-8, UTF-16, or Windows-1252, which is a guess. Empty for a workbook"`
	Ignored      []string       `json:"ignored" doc:"The title lines, columns and sheets that were not read"`
	Skipped      []string       `json:"skipped" doc:"The first 100 rows that give no license, such as totals, each with the reason"`
	SkippedCount int            `json:"skipped_count"`
	Updates      []string       `json:"updates" doc:"The first 20 changes to licenses that existed"`
	UnknownPlans []string       `json:"unknown_plans" doc:"Plans in the file that these settings lack, which count as default_plan"`
	Warnings     []string       `json:"warnings" doc:"What the file does not show at a glance, such as hidden rows"`
	Columns      []ImportColumn `json:"columns"`
	Plans        []ImportValue  `json:"plans" doc:"The first 100 plan names in the file. (none) stands for the rows without one"`
	Statuses     []ImportValue  `json:"statuses" doc:"The first 100 status words in the file"`
	KnownPlans   []string       `json:"known_plans" doc:"The plans that a name can be mapped to"`
	Refusal      string         `json:"refusal,omitempty" doc:"With preview: why the file would be refused"`
}

// ImportColumn is a column of an imported file.
type ImportColumn struct {
	Name  string `json:"name"`
	Field string `json:"field" doc:"What it was read as, or empty"`
}

// ImportValue is a plan name or a status word of an imported file.
type ImportValue struct {
	Name   string `json:"name"`
	ReadAs string `json:"read_as" doc:"Empty for no plan, and for a status that is not known"`
	Rows   int    `json:"rows"`
}
