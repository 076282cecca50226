package wire

import (
	"strings"
	"testing"
)

func TestHeaderValuesSurviveTheTrip(t *testing.T) {
	for text, encoded := range map[string]bool{"eu-west 1": false, "": false, "Zürich": true, " lead": true, "a\r\nb": true, "=?base64?x?=": true} {
		value := EncodeHeader(text)
		if got, ok := DecodeHeader(value); !ok || got != text || (value != text) != encoded {
			t.Errorf("%q became %q, then %q", text, value, got)
		}
	}
	for _, value := range []string{"=?base64?***?=", "Zürich"} {
		if _, ok := DecodeHeader(value); ok {
			t.Errorf("%q was accepted", value)
		}
	}
}

func TestParamHeadersFollowTheSchema(t *testing.T) {
	headers, err := ParamHeaders(Raw(`{"properties":{"owner":{"type":"string","x-mcp-header":"owner"},
		"page":{"properties":{"size":{"type":"integer","x-mcp-header":"Size"},"all":{"type":"boolean","x-mcp-header":"All"}}}}}`))
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, header := range headers {
		if text, ok := header.Value(Raw(`{"owner":null,"page":{"size":4.2e1,"all":false}}`)); ok {
			got = append(got, header.Name+": "+text)
		}
	}
	const want = "Mcp-Param-Size: 42, Mcp-Param-All: false"
	if got := strings.Join(got, ", "); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestForbiddenParamHeadersAreRefused(t *testing.T) {
	for _, properties := range []string{
		`{"a":{"type":"string","x-mcp-header":""}}`,
		`{"a":{"type":"string","x-mcp-header":"a\r\nb"}}`,
		`{"a":{"type":"number","x-mcp-header":"A"}}`,
		`{"a":{"type":"string","x-mcp-header":"A"},"b":{"type":"string","x-mcp-header":"a"}}`,
	} {
		if _, err := ParamHeaders(Raw(`{"properties":` + properties + `}`)); err == nil {
			t.Errorf("%s was accepted", properties)
		}
	}
}
