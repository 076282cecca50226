// Package worker is the child process that runs functions' code, and the JSON messages that it exchanges with its
// parent: Orders on its input, and Reports on its output, one on each line.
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

// Job is one call of a function.
type Job struct {
	// Fingerprint is the name under which the worker keeps the compiled code.
	Fingerprint string `json:"fingerprint"`
	// Code is left out if the worker has it already.
	Code string `json:"code,omitempty"`
	// Forget makes the worker first drop all the code that it has.
	Forget bool `json:"forget,omitempty"`
	// CheckOnly loads the code and does not call it.
	CheckOnly bool              `json:"check_only,omitempty"`
	Arguments json.RawMessage   `json:"arguments,omitempty"`
	Secrets   map[string]string `json:"secrets,omitempty"`
	// Timeout and Memory, in bytes, are the limits past which the worker ends itself.
	Timeout time.Duration `json:"timeout"`
	Memory  int64         `json:"memory"`
}

// Report comes from the worker. It is a line for the log, a request to fetch, or the job's outcome, which comes last
// and has Done set.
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

// Response answers the Request with the same ID. Error is set if there was no HTTP response at all.
type Response struct {
	ID     int    `json:"id"`
	Error  string `json:"error"`
	URL    string `json:"url"`
	Status int    `json:"status"`
	// Headers has its names in lower case.
	Headers map[string]string `json:"headers"`
	Body    string            `json:"body"`
}
