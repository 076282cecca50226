package wire

import (
	"encoding/json"
	"math/rand/v2"
	"strings"
	"testing"
)

// The texts are long and full of escapes, so that every state meets the end of a stride.
func TestEscapedTextIsJudgedAsEncodingJSONDoes(t *testing.T) {
	good := []string{"a", " ", "é", "\x7f", `\"`, `\\`, `\n`, `\/`, `\u00e9`, `\uD83d`, "uuuu"}
	bad := []string{`"`, "\n", "\x00", "\x1f", `\x`, `\u12g4`, `\u123`, `\`, `\é`}
	random := rand.New(rand.NewPCG(3, 4))
	for range 5000 {
		parts := make([]string, 1+random.IntN(1+random.IntN(600)))
		for i := range parts {
			parts[i] = good[random.IntN(len(good))]
		}
		if random.IntN(2) == 0 {
			parts[random.IntN(len(parts))] = bad[random.IntN(len(bad))]
		}
		data := []byte(`["` + strings.Join(parts, "") + `","and a \"second\" text"]`)
		if _, err := ParseRaw(data, 9); (err == nil) != json.Valid(data) {
			t.Fatalf("%q: got the error %v, but json.Valid says %t", data, err, json.Valid(data))
		}
	}
}
