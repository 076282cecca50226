package egress

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
)

// describe puts into words all that a caller can tell of a response.
func describe(response *http.Response, err error) string {
	if err != nil {
		return "no reply"
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return "cut"
	}
	return fmt.Sprintf("%s %q %d %v %t %q",
		response.Status, response.Header, response.ContentLength, response.TransferEncoding, response.Close, body)
}

var sampleResponses = []string{
	ok,
	"HTTP/1.1 200 OK\r\ncontent-type:\ttext/event-stream \r\nTransfer-Encoding: chunked\r\n\r\n2;x\r\nhi\r\n0\r\n\r\n",
	"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\nA: b\r\n\r\n",
	"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\n",
	"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\nrubbish\r\n\r\n",
	"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\nContent-Length: 1\r\n\r\n2\r\nhi\r\n0\r\n\r\n",
	"HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, chunked\r\n\r\n",
	"HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Length: 1\r\n\r\nhi",
	"HTTP/1.1 200 OK\r\nContent-Length: +2\r\n\r\nhi",
	"HTTP/1.1 200 OK\r\nContent-Length : 2\r\n\r\nhi",
	"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhi",
	"HTTP/1.1 200 OK\r\nContent-Length: 0\r\nConnection: keep-alive\r\n\r\n",
	"HTTP/1.1 200 OK\r\nContent-Length: 2\r\nConnection: Close\r\nPragma: no-cache\r\n\r\nhi",
	"HTTP/1.1 200 OK\r\nA: b\r\n c\r\nSet-Cookie: a\r\nSet-Cookie: b\r\nContent-Length: 2\r\n\r\nhi",
	"HTTP/1.1 200 OK\r\nA: b\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nhi",
	"HTTP/1.1 200 OK\r\n\r\nhi",
	"HTTP/1.1 100 Continue\r\n\r\n" + ok,
	"HTTP/1.1 304 Not Modified\r\nContent-Length: 2\r\n\r\n",
}

// Both must also stop at the same byte, or the next response on the connection would differ.
func FuzzResponseIsReadAsNetHTTPReadsIt(f *testing.F) {
	for _, sample := range sampleResponses {
		f.Add(sample+ok, false)
		f.Add(sample, true)
	}
	f.Fuzz(func(t *testing.T, sent string, head bool) {
		request := &http.Request{Method: http.MethodPost}
		if head {
			request.Method = http.MethodHead
		}
		read := func(with func(*bufio.Reader, *http.Request) (*http.Response, error)) string {
			in := bufio.NewReader(strings.NewReader(sent))
			response, err := with(in, request)
			got := describe(response, err)
			if got == "no reply" || got == "cut" {
				return got
			}
			rest, _ := io.ReadAll(in)
			return fmt.Sprintf("%s, and then %q", got, rest)
		}
		if got, want := read(readResponse), read(http.ReadResponse); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}

func FuzzExchangeGoesAsWithNetHTTP(f *testing.F) {
	for i, sample := range sampleResponses {
		f.Add("POST", "/mcp?a=b", "X-Key", "value", sample, i%2 == 0)
	}
	f.Add("GET", "/a b/%2f?é", "x-key", " padded\t", ok, true)
	f.Add("HEAD", "", "Content-Length", "1", ok, false)
	f.Add("BAD METHOD", "/", "A", "b\r\nC: d", ok, true)
	servers := map[bool]*scripted{false: newScripted(f, "http"), true: newScripted(f, "https")}

	f.Fuzz(func(t *testing.T, method, path, name, value, script string, secure bool) {
		// net/http hands over the connection of a 101, which Tollgate never asks for.
		if strings.Contains(script, "101") {
			t.Skip()
		}
		server := servers[secure]
		exchange := func(transport http.RoundTripper) string {
			server.lastRequest.Store(nil)
			request, err := http.NewRequestWithContext(bounded(t), method, server.url+"/"+path, strings.NewReader(script+"!"))
			if err != nil {
				t.Skip()
			}
			request.Header = http.Header{"User-Agent": {"test"}, name: {value}}
			response, err := transport.RoundTrip(request)
			got := describe(response, err)
			if seen := server.lastRequest.Load(); seen != nil {
				got += fmt.Sprintf(" for %s %s %s %q", seen.Method, seen.RequestURI, seen.Host, seen.Header)
			}
			return got
		}
		own := server.transport(t)
		if got, want := exchange(own), exchange(own.standard); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}
