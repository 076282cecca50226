package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// exchange is a request, and the test of its reply.
type exchange struct {
	// request holds firstID wherever the id belongs.
	request []byte
	// check judges the result that answers the request with this id.
	check func(id string, got result) error
}

// result holds what the benchmark reads from a tools/call or tools/list result.
type result struct {
	IsError bool `json:"isError"`
	Content []struct {
		Text string `json:"text"`
	} `json:"content"`
	Tools []struct {
		Name string `json:"name"`
	} `json:"tools"`
}

// echoCall calls a tool with a text of about size bytes as JSON. The text starts with the id, so no two calls are alike.
func echoCall(tool string, size int) exchange {
	quoted, _ := json.Marshal(sampleRecord) // Every text encodes.
	escaped := string(quoted[1 : len(quoted)-1])
	records := size / len(escaped)
	filler := strings.Repeat(sampleRecord, records)
	return exchange{
		request: fmt.Appendf(nil,
			`{"jsonrpc":"2.0","id":%[1]d,"method":"tools/call","params":{"name":%[2]q,"arguments":{"text":"%[1]d%[3]s"}}}`,
			firstID, tool, strings.Repeat(escaped, records)),
		check: func(id string, got result) error {
			if got.IsError || len(got.Content) != 1 || got.Content[0].Text != id+filler {
				return errors.New("the text was not echoed")
			}
			return nil
		},
	}
}

// mergedList lists the tools of the listWorkspace.
func mergedList() exchange {
	var want []string
	for i := range listServers * toolsPerServer {
		want = append(want, mergedName(i/toolsPerServer, i%toolsPerServer))
	}
	slices.Sort(want)
	return exchange{
		request: fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%d,"method":"tools/list"}`, firstID),
		check: func(_ string, got result) error {
			var names []string
			for _, tool := range got.Tools {
				names = append(names, tool.Name)
			}
			slices.Sort(names)
			if !slices.Equal(names, want) {
				return fmt.Errorf("the %d tools listed are not the %d declared", len(names), len(want))
			}
			return nil
		},
	}
}

// anyList is mergedList for a gateway that has its own way of naming tools.
func anyList() exchange {
	list := mergedList()
	list.check = func(_ string, got result) error {
		if len(got.Tools) < listServers*toolsPerServer {
			return fmt.Errorf("only %d tools are listed", len(got.Tools))
		}
		return nil
	}
	return list
}

// verify decodes and judges a whole reply. It uses encoding/json, so that Tollgate's parser is not its own judge.
func (e exchange) verify(id string, reply []byte) error {
	var got struct {
		Version string          `json:"jsonrpc"`
		ID      json.RawMessage `json:"id"`
		Result  *result         `json:"result"`
	}
	if err := json.Unmarshal(reply, &got); err != nil {
		return err
	}
	if got.Version != "2.0" || string(got.ID) != id || got.Result == nil {
		return fmt.Errorf("it is not a result for id %s", id)
	}
	return e.check(id, *got.Result)
}

// sampleRecord is what tools usually return: indented JSON, which in a string is full of \" and \n.
const sampleRecord = `
  {
    "id": 48213,
    "title": "Search finds nothing after an upgrade",
    "state": "open",
    "labels": ["bug", "search"],
    "author": {"login": "ana", "name": "Ana Müller"}
  },`
