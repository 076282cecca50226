// Package api holds the management API's paths, and the bodies of its requests and answers.
//
// The server (apiserver) and its clients (apiclient, the dashboard) share them. The struct tags are also the OpenAPI
// description and the input check. The package imports nothing else of Tollgate's, so a client needs no server code.
package api

// OpenAPIPath is where the API describes itself.
const OpenAPIPath = "/api/openapi.json"

// Success is the answer of a change that has nothing else to tell.
type Success struct {
	Success bool `json:"success"`
}
