package wire

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
)

func FuzzScannerAgreesWithEncodingJSON(f *testing.F) {
	for _, seed := range []string{
		``, ` `, `0`, `-0`, `01`, `-`, `1.`, `1.5e+3`, `1e`, `1e+-1`, `.5`, `tru`, `true false`, `null`, "\x00", "1\x00",
		`""`, `"\u12"`, `"\ud800"`, `"\x"`, `"a`, `"a\`, "\"tab\there\"", `"twelve bytes \" and more \\"`, "\"\xff\xa2\xdc and eight more\"",
		`[]`, `[,]`, `[1,]`, `[1 2]`, `[[]`, `{}`, `{"a"}`, `{"a":1,}`, `{a:1}`, `{"a":[{"b":null}]} `, `{"a":1]`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		value, err := ParseRaw(data, 10000)
		if valid := json.Valid(data); valid != (err == nil) {
			t.Fatalf("%q: encoding/json says valid=%v, the scanner says %v", data, valid, err)
		}
		if err == nil && !bytes.Equal(value, bytes.Trim(data, " \t\r\n")) {
			t.Fatalf("%q came out as %q", data, value)
		}
	})
}

func TestPlainRunStopsAtEverySpecialByteInEveryPlace(t *testing.T) {
	for _, filler := range []string{"a", " ", "!", "#", "]", "\x7f", "\x80", "\xa2", "\xff"} {
		for b := range 256 {
			for place := range 19 {
				data := []byte(strings.Repeat(filler, 19))
				data[place] = byte(b)
				want := len(data)
				if b < 0x20 || b == '"' || b == '\\' {
					want = place
				}
				if got := plainRun(data); got != want {
					t.Fatalf("plainRun(%q) = %d, want %d", data, got, want)
				}
			}
		}
	}
}
