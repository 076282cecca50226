package wire

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
)

func TestBadMessageGetsItsCodeAndCause(t *testing.T) {
	const head = `{"jsonrpc":"2.0","id":7,`
	for _, tt := range []struct {
		in    string
		code  int64
		id    string
		cause string
	}{
		{``, CodeParse, "", "ends after 0 bytes"},
		{head + `"method":`, CodeParse, "", "ends after"},
		{head + `"method":"ping"} x`, CodeParse, "", `"x" at byte`},
		{`"ping"`, CodeInvalidRequest, "", "must be an object"},
		{`{"id":7,"method":"ping"}`, CodeInvalidRequest, "7", `"jsonrpc"`},
		{`{"jsonrpc":2.0,"id":7,"method":"ping"}`, CodeInvalidRequest, "7", `"jsonrpc"`},
		{`{"jsonrpc":"2.0","id":null,"method":"ping"}`, CodeInvalidRequest, "", `"id"`},
		{`{"jsonrpc":"2.0","id":{},"method":"ping"}`, CodeInvalidRequest, "", `"id"`},
		{`{"jsonrpc":"2.0","id":7}`, CodeInvalidRequest, "7", `"method"`},
		{head + `"method":5}`, CodeInvalidRequest, "7", `"method"`},
		{head + `"method":"a","params":[1]}`, CodeInvalidRequest, "7", `"params"`},
		{head + `"method":"a","result":{}}`, CodeInvalidRequest, "7", `"result"`},
		{head + `"result":3}`, CodeInvalidRequest, "7", `"result" must be an object`},
		{head + `"result":{},"error":{"code":1}}`, CodeInvalidRequest, "7", "not both"},
		{head + `"error":"no"}`, CodeInvalidRequest, "7", `"code"`},
		{head + `"method":"ping","method":"tools/call"}`, CodeInvalidRequest, "7", "twice"},
		{head + `"method":"ping","Method":"tools/call"}`, CodeInvalidRequest, "7", `must be written "method"`},
		{head + `"method":"a","params":{"name":"read","Name":"drop"}}`, CodeInvalidParams, "7", `must be written "name"`},
		{head + `"method":"a","params":{"name":"read","n\u0061me":"drop"}}`, CodeInvalidParams, "7", "twice"},
		{head + `"method":"a","params":{"argumentſ":{}}}`, CodeInvalidParams, "7", `must be written "arguments"`},
		{head + `"method":"a","params":{"x":1,"X":2}}`, CodeInvalidParams, "7", "repeats"},
		{head + `"method":"a","params":{"x":` + strings.Repeat("[", 7) + strings.Repeat("]", 7) + `}}`, CodeInvalidRequest, "", "limits.json_depth"},
	} {
		msg, err := Parse([]byte(tt.in), 8)
		if err == nil || err.Code != tt.code || string(msg.ID) != tt.id || !strings.Contains(err.Message, tt.cause) {
			t.Errorf("%s: got id %q and %v; want id %q, code %d and %q", tt.in, msg.ID, err, tt.id, tt.code, tt.cause)
		}
	}
}

func TestMessageComesOutAsItWentIn(t *testing.T) {
	for _, in := range []string{
		`{"jsonrpc":"2.0","id":9007199254740993,"method":"tools/call","params":{"name":"a","arguments":{ "n":9007199254740993, "N":1.10,"n":"\ud800" }}}`,
		`{"jsonrpc":"2.0","method":"notifications/initialized"}`,
		`{"jsonrpc":"2.0","id":"a\u0062","result":{"z\u00e9":1,"a":[[[[[[]]]]]]}}`,
		`{"jsonrpc":"2.0","id":1,"result":{}}`,
		`{"jsonrpc":"2.0","id":null,"error":{"message":"no","code":-1,"extra":true}}`,
	} {
		msg, err := Parse([]byte("\xef\xbb\xbf "+in+"\r\n"), 8)
		if err != nil {
			t.Fatalf("%s: %v", in, err)
		}
		if out := msg.Encode(); string(out) != in {
			t.Errorf("in:  %s\nout: %s", in, out)
		}
	}
}

func FuzzParsedMessageEncodesToOneEqualLine(f *testing.F) {
	f.Add([]byte("{\"jsonrpc\":\"2.0\",\"id\":1,\"method\":\"a\",\"params\":{\"x\":[1,\r\n2]}}"))
	f.Add([]byte(`{"jsonrpc":"2.0","id":1,"result":{"a":"\n"},"error":null}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		msg, fault := Parse(data, 64)
		if fault != nil {
			return
		}
		line := msg.AppendLine(nil)
		if bytes.IndexAny(line, "\r\n") != len(line)-1 {
			t.Fatalf("not one line: %q", line)
		}
		var fromLine, fromMessage bytes.Buffer
		if json.Compact(&fromLine, line) != nil || json.Compact(&fromMessage, msg.Encode()) != nil || fromLine.String() != fromMessage.String() {
			t.Fatalf("line %q differs from message %q", line, msg.Encode())
		}
	})
}

func TestObjectEditsLeaveTheOriginalAlone(t *testing.T) {
	original := Raw(`{"a":1,"b":2}`).Object()
	edited := original.With("a", Int(3)).With("c", String("<\n>")).Without("b").WithDefault("a", Null)
	wantJSON(t, "the edited object", edited.Raw(), `{"a":3,"c":"\u003c\n\u003e"}`)
	wantJSON(t, "the original", original.Raw(), `{"a":1,"b":2}`)
}

func TestQuestionNeedsTheDeclaredCapability(t *testing.T) {
	for _, tt := range []struct{ declared, method, params, missing string }{
		{`{"roots":{}}`, MethodListRoots, `{}`, ""},
		{`{}`, MethodListRoots, `{}`, `{"roots":{}}`},
		{`{"sampling":{}}`, MethodSample, `{}`, ""},
		{`{"sampling":{}}`, MethodSample, `{"tools":[{}]}`, `{"sampling":{"tools":{}}}`},
		{`{"elicitation":{}}`, MethodElicit, `{}`, ""},
		{`{"roots":{}}`, MethodElicit, `{}`, `{"elicitation":{}}`},
		{`{"elicitation":{}}`, MethodElicit, `{"mode":"url"}`, `{"elicitation":{"url":{}}}`},
		{`{"elicitation":{"url":{}}}`, MethodElicit, `{"mode":"url"}`, ""},
		{`{"elicitation":{"url":{}}}`, MethodElicit, `{"mode":"form"}`, `{"elicitation":{"form":{}}}`},
	} {
		var missing Raw
		if err := ReadCapabilities(Raw(tt.declared)).Check(Message{Method: tt.method, Params: Raw(tt.params).Object()}); err != nil {
			missing = err.Data.At("requiredCapabilities")
		}
		if string(missing) != tt.missing {
			t.Errorf("%s asked %s %s: missing %s, want %s", tt.declared, tt.method, tt.params, missing, tt.missing)
		}
	}
}

func TestTasksAreNotDeclaredOnward(t *testing.T) {
	got := ReadCapabilities(Raw(`{"tasks":{},"roots":{},"extensions":{"io.modelcontextprotocol/tasks":{},"x/y":{}}}`))
	wantJSON(t, "the capabilities", got.Raw(), `{"extensions":{"x/y":{}},"roots":{}}`)
}

func wantJSON(t *testing.T, what string, got Raw, want string) {
	t.Helper()
	if string(got) != want {
		t.Errorf("%s: got %s, want %s", what, got, want)
	}
}

func TestBatchIsReadWholeOrNotAtAll(t *testing.T) {
	const ping = `{"jsonrpc":"2.0","id":1,"method":"ping"}`
	for _, tt := range []struct {
		in, wantIDs string
		wantCode    int64
	}{
		{ping, "1;", 0},
		{"\ufeff [" + ping + `,{"jsonrpc":"2.0","id":"b","result":{}}]`, `1;"b";`, 0},
		{"[" + ping + `,{"jsonrpc":"2.0","id":2}]`, "2;", CodeInvalidRequest},
		{"[]", ";", CodeInvalidRequest},
		{"[" + ping, ";", CodeParse},
	} {
		messages, fault := ParseAll([]byte(tt.in), 10)
		var ids string
		for _, message := range messages {
			ids += string(message.ID) + ";"
		}
		var code int64
		if fault != nil {
			code = fault.Code
		}
		if ids != tt.wantIDs || code != tt.wantCode {
			t.Errorf("%s: got the ids %s and the code %d, want %s and %d", tt.in, ids, code, tt.wantIDs, tt.wantCode)
		}
	}
}

func TestPointerFollowsKeysIndexesAndEscapes(t *testing.T) {
	document := Raw(`{"a/b":{"~1":[10,20]},"c d":1}`)
	for pointer, want := range map[string]string{
		"#":             string(document),
		"#/a~1b/~01/1":  "20",
		"#/c%20d":       "1",
		"#/a~1b/~01/2":  "",
		"#/a~1b/~01/-1": "",
		"#/c d/e":       "",
		"other#/c d":    "",
	} {
		wantJSON(t, pointer, document.Pointer(pointer), want)
	}
}

func TestValueBecomesTextAndAnObjectIsStructuredToo(t *testing.T) {
	wantJSON(t, "no value", ValueResult(nil).Raw(), `{"content":[]}`)
	for value, want := range map[string]string{
		`"hi"`: `{"content":[{"type":"text","text":"hi"}]}`,
		`[1]`:  `{"content":[{"type":"text","text":"[1]"}]}`,
		`{}`:   `{"content":[{"type":"text","text":"{}"}],"structuredContent":{}}`,
	} {
		wantJSON(t, value, ValueResult(Raw(value)).Raw(), want)
	}
}
