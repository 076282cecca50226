package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
)

// The upstream is also a REST API of one operation, which echoes its text.
const (
	restWorkspace = "rest"
	documentPath  = "/openapi.json"
	echoPath      = "/echo/"

	document = `{"openapi":"3.1.0","info":{"title":"bench","version":"1"},"paths":{"/echo/{room}":{"get":{
		"operationId":"echo","parameters":[
			{"name":"room","in":"path","required":true,"schema":{"type":"integer","minimum":1}},
			{"name":"text","in":"query","required":true,"schema":{"type":"string","maxLength":100}}]}}}}`
)

func serveREST(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	switch {
	case r.URL.Path == documentPath:
		fmt.Fprint(w, document)
	case strings.HasPrefix(r.URL.Path, echoPath):
		fmt.Fprintf(w, `{"text":%q}`, r.URL.Query().Get("text"))
	default:
		w.WriteHeader(http.StatusMethodNotAllowed)
	}
}

// restCall is echoCall for the REST API.
func restCall() exchange {
	const request = `{"jsonrpc":"2.0","id":%[1]d,"method":"tools/call",` +
		`"params":{"name":"api__echo","arguments":{"room":7,"text":"%[1]d"}}}`
	return exchange{
		request: fmt.Appendf(nil, request, firstID),
		check: func(id string, got result) error {
			var echoed struct{ Text string }
			if len(got.Content) != 1 || json.Unmarshal([]byte(got.Content[0].Text), &echoed) != nil || echoed.Text != id {
				return errors.New("the text was not echoed")
			}
			return nil
		},
	}
}
