// Package worker is the child process that runs functions' code, and the messages that it exchanges with its parent, one JSON line each.
//
// The code gets a new JavaScript runtime for each call, with no way to files, the environment or processes. It cannot
// reach the network either: fetch asks the parent.
package worker

import (
	"encoding/json"
	"time"
)

// Command is the hidden argument that makes the tollgate binary a worker.
const Command = "function-worker"

// The exit codes by which a worker names the limit that ended it.
const (
	ExitMemory  = 86
	ExitTimeout = 87
)

// Order goes to the worker: a job, or the answer to a fetch.
type Order struct {
	Job     *Job      `json:"job,omitempty"`
	Fetched *Response `json:"fetched,omitempty"`
}

// Job is one call.
type Job struct {
	// Code is left out if the worker has it under this fingerprint. Forget first drops all that it has.
	Fingerprint string `json:"fingerprint"`
	Code        string `json:"code,omitempty"`
	Forget      bool   `json:"forget,omitempty"`
	// CheckOnly loads the code and does not call it.
	CheckOnly bool              `json:"check_only,omitempty"`
	Arguments json.RawMessage   `json:"arguments,omitempty"`
	Secrets   map[string]string `json:"secrets,omitempty"`
	Timeout   time.Duration     `json:"timeout"`
	Memory    int64             `json:"memory"`
}

// Report comes from the worker. A job's last one is Done.
type Report struct {
	Log   *string  `json:"log,omitempty"`
	Fetch *Request `json:"fetch,omitempty"`
	Done  bool     `json:"done,omitempty"`
	// Value is absent if the function returned nothing, or failed.
	Value json.RawMessage `json:"value,omitempty"`
	Error string          `json:"error,omitempty"`
}

// Request is what the code gave to fetch.
type Request struct {
	ID      int               `json:"id"`
	URL     string            `json:"url"`
	Method  string            `json:"method"`
	Headers map[string]string `json:"headers"`
	Body    string            `json:"body"`
}

// Response answers the Request with its id.
type Response struct {
	ID     int    `json:"id"`
	Error  string `json:"error"`
	URL    string `json:"url"`
	Status int    `json:"status"`
	// Headers has its names in lower case.
	Headers map[string]string `json:"headers"`
	Body    string            `json:"body"`
}
