package openapi

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// resultOf takes a reply's headers as names and values in turn.
func resultOf(t *testing.T, reply Reply, headers ...string) wire.Object {
	t.Helper()
	o := only(t, documentOf(`{/a: {get: {parameters: [{name: page, in: query}, {name: q, in: query}]}}}`), Options{BaseURL: base + "?key=hush"})
	reply.URL, _ = url.Parse(base + "/report?key=hush&q=x")
	reply.Header = http.Header{}
	for i := 0; i < len(headers); i += 2 {
		reply.Header.Add(headers[i], headers[i+1])
	}
	return o.Result(reply, 20, strings.NewReplacer("s3cret", "[hidden]").Replace)
}

func TestBodyBecomesTheContentThatFitsIt(t *testing.T) {
	for _, tt := range [][3]string{
		{"application/json", "{ \"id\": 9007199254740993 }\n",
			`{"content":[{"type":"text","text":"{ \"id\": 9007199254740993 }\n"}],"structuredContent":{ "id": 9007199254740993 }}`},
		{"application/problem+json; charset=utf-8", `[1]`, `{"content":[{"type":"text","text":"[1]"}],"structuredContent":[1]}`},
		{"application/json", `{oops`, `{"content":[{"type":"text","text":"{oops"}]}`},
		{"", `{}`, `{"content":[{"type":"text","text":"{}"}],"structuredContent":{}}`},
		{"text/csv; charset=iso-8859-1", "Caf\xe9", `{"content":[{"type":"text","text":"Café"}]}`},
		{"application/json; charset=UTF-16", "\xfe\xff\x00[\x001\x00]", `{"content":[{"type":"text","text":"[1]"}],"structuredContent":[1]}`},
		{"text/plain; charset=utf-16le", "h\x00i\x00", `{"content":[{"type":"text","text":"hi"}]}`},
		{"text/plain; charset=utf-16", "\x00h\x00i", `{"content":[{"type":"text","text":"hi"}]}`},
		{"text/plain; charset=utf-16", "hi", `{"content":[{"type":"text","text":"hi"}]}`},
		{"application/csv", "\xff\xfea\x00,\x00\xe9\x00", `{"content":[{"type":"text","text":"a,é"}]}`},
		{"application/xml", "<?xml version='1.0' encoding='ISO-8859-1'?>\xfc", `{"content":[{"type":"text","text":"<?xml version='1.0' encoding='ISO-8859-1'?>ü"}]}`},
		{"application/vnd.github.diff; charset=utf-8", "+a", `{"content":[{"type":"text","text":"+a"}]}`},
		{"image/gif; charset=utf-8", "GIF89a", `{"content":[{"type":"image","data":"R0lGODlh","mimeType":"image/gif"}]}`},
		{"text/plain; charset=utf-16le", "\x00\x4e", `{"content":[{"type":"text","text":"一"}]}`},
		{"application/csv", "M\xfc", `{"content":[{"type":"resource","resource":{"uri":"attachment:///report","mimeType":"application/csv","blob":"Tfw="}}]}`},
		{"application/x-a; charset=utf-8", "M\xfc", `{"content":[{"type":"resource","resource":{"uri":"attachment:///report","mimeType":"application/x-a","blob":"Tfw="}}]}`},
		{"image/png", "png", `{"content":[{"type":"image","data":"cG5n","mimeType":"image/png"}]}`},
		{"application/pdf", "pdf", `{"content":[{"type":"resource","resource":{"uri":"attachment:///report","mimeType":"application/pdf","blob":"cGRm"}}]}`},
		{"application/json", "", `{"content":[{"type":"text","text":"HTTP 200 OK"}]}`},
	} {
		wantEqual(t, tt[0], string(resultOf(t, Reply{Status: 200, Body: []byte(tt[1])}, "Content-Type", tt[0]).Raw()), tt[2])
	}
	deep := strings.Repeat("[", 19) + strings.Repeat("]", 19)
	if got := resultOf(t, Reply{Status: 200, Body: []byte(deep)}); got.Get("structuredContent") != nil || wire.TextOf(got) != deep {
		t.Errorf("JSON that would nest too deeply gives %s, want only its text", got.Raw())
	}
}

func TestErrorHasTheStatusAndTheAPIsWordsAndNoSecret(t *testing.T) {
	got := resultOf(t, Reply{Status: 429, Body: []byte(`{"error":"s3cret is over its limit"}`)}, "Retry-After", "30")
	wantEqual(t, "the words", wire.TextOf(got), "The API answered HTTP 429 Too Many Requests.\nRetry-After: 30\n"+`{"error":"[hidden] is over its limit"}`)
	wantEqual(t, "isError", string(got.Get("isError")), "true")

	long := wire.TextOf(resultOf(t, Reply{Status: 502, Body: []byte(strings.Repeat("s3cret ", 10_000))}))
	if len(long) > 30_000 || !strings.HasSuffix(long, "[hidden]\nThe rest is cut off.") {
		t.Errorf("a long error has %d bytes, and ends in %q", len(long), long[len(long)-40:])
	}
}

func TestNextPageReachesTheModel(t *testing.T) {
	got := resultOf(t, Reply{Status: 200, Body: []byte(`[]`)},
		"Link", `<?page=1>; rel="prev"; title="a, <b>; rel=next", </v1/a?key=hush&q=x&page=3>; REL="last next"`)
	wantEqual(t, "the text", wire.TextOf(got), "[]\nThere is a next page: "+base+"/a?q=x&page=3\nTo get it, call this tool again with page set to 3")

	made := resultOf(t, Reply{Status: 201}, "Location", "pets/7")
	wantEqual(t, "the text", wire.TextOf(made), "HTTP 201 Created\nThe API answered HTTP 201 Created, and points to "+base+"/pets/7")
}

func TestResultThatIsCutSaysSo(t *testing.T) {
	text := resultOf(t, Reply{Status: 200, Body: []byte("12\xc3"), CutAt: 1024}, "Content-Type", "application/json")
	if !strings.HasPrefix(wire.TextOf(text), "12\ufffd\nThe result was cut after 1 KiB") || text.Get("structuredContent") != nil {
		t.Errorf("got %s, want the start as text, and the note", text.Raw())
	}
	image := resultOf(t, Reply{Status: 200, Body: []byte("png"), CutAt: 1024}, "Content-Type", "image/png")
	if !strings.Contains(wire.TextOf(image), "(image/png) of more than 1 KiB") || !image.Get("isError").IsTrue() {
		t.Errorf("got %s, want an error in place of half a picture", image.Raw())
	}
}

func TestKeyInTheQueryIsNotRepeatedToTheModel(t *testing.T) {
	o := only(t, documentOf(`{/a: {get: {}}}`), Options{BaseURL: base + "?key=a%2bb/cdef&v=2"})
	body := `{"links":["?key=a%2bb/cdef&v=2","?key=a%2Bb%2Fcdef","?key=a+b\/cdef"]}`
	got := o.Result(Reply{URL: o.base, Status: 200, Body: []byte(body)}, 20, strings.Clone)
	const want = `{"links":["?key=[hidden]&v=2","?key=[hidden]","?key=[hidden]"]}`
	wantEqual(t, "the text", wire.TextOf(got), want)
	wantEqual(t, "the structured content", string(got.Get("structuredContent")), want)
}

func TestErrorKeepsItsWordsUnderAnyType(t *testing.T) {
	got := resultOf(t, Reply{Status: 400, Body: []byte("No such pet")}, "Content-Type", mediaBytes)
	wantEqual(t, "the words", wire.TextOf(got), "The API answered HTTP 400 Bad Request.\nNo such pet")
}

func TestRedirectOfACallThatHasNotRunIsAnError(t *testing.T) {
	o := only(t, documentOf(`{/a: {post: {}}}`))
	for status, want := range map[int]bool{301: true, 303: false, 307: true} {
		got := o.Result(Reply{URL: o.base, Status: status}, 20, strings.Clone)
		if got.Get("isError").IsTrue() != want {
			t.Errorf("a POST that gets %d gives %s", status, got.Raw())
		}
	}
}

func TestBodyThatIsStillPackedIsAnError(t *testing.T) {
	got := resultOf(t, Reply{Status: 200, Body: []byte("x\x9c")}, "Content-Type", "application/json", "Content-Encoding", "deflate")
	if !got.Get("isError").IsTrue() || !strings.Contains(wire.TextOf(got), "HTTP 200 OK, but packed as deflate") {
		t.Errorf("got %s, want an error that names the packing", got.Raw())
	}
}
