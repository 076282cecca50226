package catalog_test

import (
	"fmt"
	"testing"
	"testing/synctest"

	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func TestOnlyTheAbsenceOfACursorEndsAList(t *testing.T) {
	page := func(tool, cursor string) string {
		return `{"tools":[{"name":"` + tool + `"}],"nextCursor":` + cursor + `}`
	}
	for name, tt := range map[string]struct {
		// answer gets the number of the request, from 1, and its cursor as JSON.
		answer   func(n int, cursor string) string
		want     string
		requests int
	}{
		"an empty cursor leads on": {func(_ int, cursor string) string {
			return map[string]string{"": page("a", `""`), `""`: page("b", `"0"`), `"0"`: page("c", "null")}[cursor]
		}, "up__a up__b up__c", 3},
		"one cursor serves for every page": {func(n int, _ string) string {
			return []string{page("a", `"next"`), page("b", `"next"`), page("c", "null")}[n-1]
		}, "up__a up__b up__c", 3},
		"an empty page is not the end": {func(n int, _ string) string {
			return []string{`{"tools":[],"nextCursor":"x"}`, page("a", "null")}[n-1]
		}, "up__a", 2},
		"an empty cursor starts over": {func(_ int, cursor string) string {
			return map[string]string{"": page("a", `"2"`), `"2"`: page("b", `""`), `""`: page("a", `"2"`)}[cursor]
		}, "up__a up__b", 3},
		"the cursor is ignored": {func(int, string) string { return page("a", `"x"`) }, "up__a", 2},
		"new cursors lead nowhere": {func(n int, _ string) string {
			return page("a", fmt.Sprintf(`"%d"`, n))
		}, "up__a", 17},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				requests := 0
				server := install.Echoing()
				server.Results[wire.MethodListTools] = func(params wire.Object) string {
					requests++
					return tt.answer(requests, string(params.Get("cursor")))
				}
				client := install.Start(t, install.Serving("up", server)).Agent()
				wantTools(t, client, tt.want)
				if problems := client.Request(wire.MethodListTools, `{}`).Body.At("result", "_meta"); problems != nil {
					t.Errorf("the list has the problems %s, want none", problems)
				}
				if requests != tt.requests {
					t.Errorf("the list took %d requests, want %d", requests, tt.requests)
				}
			})
		})
	}
}
